package csr

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"math"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/transcode"
)

// A Template says what a CA expects of a request (section 4.4). A nil field
// leaves the choice to the sender, so the zero Template allows every request.
//
//	C509CertificationRequestTemplate = [
//	    0, types, signatureAlgorithms, subject, publicKeyAlgorithms,
//	    undefined, extensions ]
type Template struct {
	// The request must use one of each, unless the list is empty.
	Types               []c509.Type
	SignatureAlgorithms []c509.Algorithm
	PublicKeyAlgorithms []c509.Algorithm

	// Unless it is nil, each of these lists all that the request may have.
	Subject    []AttributeRule
	Extensions []ExtensionRule
}

// An AttributeRule allows from Min to Max attributes of one type in the subject.
type AttributeRule struct {
	Type     x509.OID
	Min, Max int
	// Value fixes the text, or DER fixes the value as one DER element. If both
	// are nil, the sender chooses.
	Value *string
	DER   []byte
}

// An ExtensionRule asks for one extension, critical or not.
type ExtensionRule struct {
	OID      x509.OID
	Optional bool
	// Value fixes the value, as in [c509.Extension]. If it is nil, the sender
	// chooses. In a subjectAltName, the sender fills in each name that is empty.
	Value []byte
}

// AltNamesRule returns the rule that asks for exactly these alternative names.
// A DNS name, email address, URI, IP address or directory name that has only
// its Kind is left for the sender to fill in.
func AltNamesRule(names ...c509.GeneralName) (ExtensionRule, error) {
	rule := ExtensionRule{OID: extensionOID(registry.SubjectAltName)}
	var w der.Writer
	for _, name := range names {
		switch {
		case !isBlank(name):
			e, err := c509.NewSubjectAltName(name)
			if err != nil {
				return ExtensionRule{}, err
			}
			list := der.NewReader(e.Value)
			w.Raw(list.Bytes(der.Sequence)...)
		case name.Kind == c509.DirectoryName:
			w.Element(der.Constructed|der.Tag(name.Kind), der.Wrap(der.Sequence))
		default:
			w.Element(der.Primitive|der.Tag(name.Kind), nil)
		}
	}
	if len(names) > 0 {
		rule.Value = der.Wrap(der.Sequence, w.Out)
	}
	return rule, nil
}

func isBlank(name c509.GeneralName) bool {
	switch name.Kind {
	case c509.DNSName, c509.EmailAddress, c509.URI, c509.IPAddress, c509.DirectoryName:
		return name.Text == "" && len(name.Bytes) == 0 && name.Name.IsEmpty()
	}
	return false
}

const simpleTemplate = 0 // the one type in section 8.5

// ParseTemplate reads one template of at most [c509.MaxSize] bytes. It keeps no
// reference to data.
func ParseTemplate(data []byte) (*Template, error) {
	if len(data) > c509.MaxSize {
		return nil, errTooLarge("template")
	}
	t, d := new(Template), transcode.NewDecoder("template", data, false)
	d.Tuple(7)
	if kind := d.Int(); kind != simpleTemplate {
		d.Failf("unknown template type %d", kind)
	}
	algorithm := func(table *registry.Table) func() c509.Algorithm {
		return func() c509.Algorithm {
			a, _ := c509.AlgorithmFromDER(aside(d, func() { d.Algorithm(table) })) // fails only if d has
			return a
		}
	}
	t.Types = decodeList(d, "request types", 1, 1, func() c509.Type {
		kind := d.Int()
		if int64(int(kind)) != kind {
			d.Failf("the type %d is out of range", kind)
		}
		return c509.Type(kind)
	})
	t.SignatureAlgorithms = decodeList(d, "signature algorithms", 1, 1, algorithm(registry.Signatures))
	t.Subject = decodeList(d, "subject template", 4, 0, func() AttributeRule { return decodeAttributeRule(d) })
	t.PublicKeyAlgorithms = decodeList(d, "public key algorithms", 1, 1, algorithm(registry.Keys))
	if d.Field = "public key"; !d.Undefined() {
		d.Item()
		d.Failf("a template leaves the key undefined")
	}
	seen := map[string]bool{}
	t.Extensions = decodeList(d, "extensions template", 3, 0, func() ExtensionRule {
		rule := decodeExtensionRule(d, t.allowsNative())
		if seen[oidKey(rule.OID)] {
			d.Failf("%s stands twice", registry.Extensions.Describe(rule.OID))
		}
		seen[oidKey(rule.OID)] = true
		return rule
	})
	d.Field = "template"
	if err := d.Finish(); err != nil {
		return nil, err
	}
	return t, nil
}

// UnmarshalCBOR is [ParseTemplate].
func (t *Template) UnmarshalCBOR(data []byte) error {
	parsed, err := ParseTemplate(data)
	if err == nil {
		*t = *parsed
	}
	return err
}

// MarshalCBOR returns the array C509CertificationRequestTemplate.
func (t Template) MarshalCBOR() ([]byte, error) {
	e := &transcode.Encoder{Native: true} // so that unregistered integers stay integers
	var err error
	fail := func(format string, args ...any) {
		if err == nil {
			err = fmt.Errorf("the template is not valid: "+format, args...)
		}
	}
	algorithm := func(table *registry.Table) func(c509.Algorithm) {
		return func(a c509.Algorithm) {
			id, isInt := a.ID()
			switch entry := table.ByID(id); {
			case isInt && (entry == nil && a.DER() == nil || entry != nil && bytes.Equal(entry.DER, a.DER())):
				e.Int(id)
			case !isInt && a.DER() != nil:
				e.Algorithm(table, new(der.NewReader(a.DER())))
			default:
				fail("the algorithm %q is empty or of the wrong kind", a)
			}
		}
	}
	e.Array(7)
	e.Int(simpleTemplate)
	encodeList(e, t.Types, 1, 1, func(kind c509.Type) { e.Int(int64(kind)) })
	encodeList(e, t.SignatureAlgorithms, 1, 1, algorithm(registry.Signatures))
	encodeList(e, t.Subject, 4, 0, func(rule AttributeRule) {
		if rule.Value != nil && rule.DER != nil {
			fail("%s has both a Value and DER", registry.Attributes.Describe(rule.Type))
		}
		rule.encode(e)
	})
	encodeList(e, t.PublicKeyAlgorithms, 1, 1, algorithm(registry.Keys))
	e.Undefined()
	encodeList(e, t.Extensions, 3, 0, func(rule ExtensionRule) { rule.encode(e, t.allowsNative()) })
	if e.CheckStandIns(); e.Err() != nil {
		fail("%w", e.Err())
	}
	if _, parseErr := ParseTemplate(e.Writer); parseErr != nil {
		fail("%w", parseErr)
	}
	if err != nil {
		return nil, err
	}
	return e.Writer, nil
}

// allowsNative decides the rules for the names inside extension values, on
// which the two types of request differ.
func (t Template) allowsNative() bool {
	return len(t.Types) == 0 || slices.Contains(t.Types, c509.Native)
}

// decodeList reads undefined as nil, or an array of groups of size items.
func decodeList[T any](d *transcode.Decoder, field string, size, atLeast int, rule func() T) []T {
	if d.Field = field; d.Undefined() {
		return nil
	}
	list := []T{}
	for n := d.Groups(size, atLeast); n > 0 && d.Err() == nil; n-- {
		list = append(list, rule())
	}
	return list
}

func encodeList[T any](e *transcode.Encoder, list []T, size, atLeast int, rule func(T)) {
	if list == nil || len(list) < atLeast {
		e.Undefined()
		return
	}
	e.Array(size * len(list))
	for _, member := range list {
		rule(member)
	}
}

// decodeIdentifier reads uint / ~oid.
func decodeIdentifier(d *transcode.Decoder, table *registry.Table) (oid x509.OID, id int64, isInt bool) {
	isInt = d.Peek() != cursor.Bytes
	element := der.NewReader(aside(d, func() {
		if !isInt {
			d.GenericOID(table)
		} else if id = d.Int(); id < 0 || id == 0 && table.ByID(0) == nil {
			d.Failf("%d is not an identifier that a template may have", id)
		} else {
			d.OIDOf(table, id)
		}
	}))
	return registry.ToOID(element.OID()), id, isInt
}

// RDNAttributeTemplate = ( uint / ~oid, min: uint, max: uint, value / undefined )

func (rule AttributeRule) encode(e *transcode.Encoder) {
	oid := registry.Contents(rule.Type)
	id, isInt := e.Lookup(registry.Attributes, oid)
	if isInt = isInt && rule.DER == nil; isInt {
		e.Int(id)
	} else {
		e.Bytes(oid)
	}
	e.Int(int64(rule.Min))
	e.Int(int64(rule.Max))
	switch {
	case rule.DER != nil:
		e.Bytes(rule.DER)
	case rule.Value == nil:
		e.Undefined()
	case isInt:
		e.SpecialText([]byte(*rule.Value))
	default:
		e.Bytes(der.Wrap(der.UTF8String, []byte(*rule.Value)))
	}
}

func decodeAttributeRule(d *transcode.Decoder) AttributeRule {
	oid, id, isInt := decodeIdentifier(d, registry.Attributes)
	least, most := d.Uint(), d.Uint()
	if most < max(least, 1) {
		d.Failf("the maximum %d must be positive and not below the minimum %d", most, least)
	}
	rule := AttributeRule{Type: oid, Min: int(min(least, math.MaxInt)), Max: int(min(most, math.MaxInt))}
	switch {
	case d.Undefined():
	case isInt:
		d.Native = true // a template has no string types, like a native name
		value := der.NewReader(aside(d, func() { d.AttributeValue(id) }))
		d.Native = false
		_, text := value.Any()
		rule.Value = new(string(text))
	default:
		rule.DER = aside(d, func() { d.Element() })
	}
	return rule
}

// ExtensionTemplate = ( uint / ~oid, optional: bool, value / undefined )

func (rule ExtensionRule) encode(e *transcode.Encoder, native bool) {
	oid := registry.Contents(rule.OID)
	id, isInt := e.Lookup(registry.Extensions, oid)
	// Reading takes either type's rules, and only the native ones write such an integer back.
	value := transcode.Encoder{Native: native || registry.HasStandIn(rule.Value)}
	if rule.Value == nil {
		value.Undefined()
	} else if isInt = isInt && value.ExtensionValue(id, rule.Value); !isInt {
		value.Truncate(0)
		value.Bytes(rule.Value)
	}
	if isInt {
		e.Int(id)
	} else {
		e.Bytes(oid)
	}
	e.Bool(rule.Optional)
	e.Raw(value.Writer)
}

func decodeExtensionRule(d *transcode.Decoder, native bool) ExtensionRule {
	oid, id, isInt := decodeIdentifier(d, registry.Extensions)
	rule := ExtensionRule{OID: oid, Optional: d.Bool()}
	switch {
	case d.Undefined():
	case isInt:
		// The draft does not say which type's rules a value follows: take either.
		probe := transcode.Decoder{Reader: d.Reader, Native: native, DER: der.Writer{Discard: true}}
		probe.ExtensionValue(id)
		d.Native = native == (probe.Err() == nil)
		rule.Value = aside(d, func() { d.ExtensionValue(id) })
		d.Native = false
	default:
		rule.Value = append([]byte{}, d.Bytes()...)
	}
	return rule
}
