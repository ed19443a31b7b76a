package c509

import (
	"errors"
	"slices"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// NewSubjectAltName returns a subjectAltName that is not critical.
func NewSubjectAltName(names ...GeneralName) (Extension, error) {
	if len(names) == 0 {
		return Extension{}, errors.New("no alternative names")
	}
	value, err := encodeGeneralNames(names)
	if err != nil {
		return Extension{}, err
	}
	return Extension{OID: registry.Extensions.OID(registry.SubjectAltName), Value: value}, nil
}

// SubjectAltNames returns the names in subjectAltName.
func (x Extensions) SubjectAltNames() ([]GeneralName, error) {
	return decode(x, registry.SubjectAltName, nil, sequenceOf(readGeneralName))
}

// IssuerAltNames returns the names in issuerAltName.
func (x Extensions) IssuerAltNames() ([]GeneralName, error) {
	return decode(x, registry.IssuerAltName, nil, sequenceOf(readGeneralName))
}

// NameConstraints bound the names in the certificates below a CA.
type NameConstraints struct{ Permitted, Excluded []GeneralName }

// NameConstraints returns the nameConstraints. A subtree with a minimum or a
// maximum, which RFC 5280 forbids, is an error.
func (x Extensions) NameConstraints() (NameConstraints, error) {
	return decode(x, registry.NameConstraints, NameConstraints{}, sequence(func(r *der.Reader) NameConstraints {
		subtrees := func(tag der.Tag) []GeneralName {
			if !r.Peek(tag) {
				return nil
			}
			return readAll(r.Enter(tag), sequence(readGeneralName))
		}
		return NameConstraints{subtrees(der.Constructed0), subtrees(der.Constructed | 1)}
	}))
}

// SubjectDirectoryAttributes returns those attributes, one for each value.
func (x Extensions) SubjectDirectoryAttributes() ([]Attribute, error) {
	groups, err := decode(x, registry.SubjectDirectoryAttributes, nil, sequenceOf(sequence(func(r *der.Reader) []Attribute {
		oid := r.OID()
		return readAll(r.Enter(der.Set), func(r *der.Reader) Attribute {
			return component{oid: oid, value: r.AnyElement()}.attribute()
		})
	})))
	return slices.Concat(groups...), err
}
