package c509

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"iter"
	"unicode/utf8"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/transcode"
)

// A Name is an immutable distinguished name. The zero value is the empty name.
// Compare names with Equal.
type Name struct {
	// A name keeps the encoding it came in, and at most one of these is set.
	cbor, der []byte
	native    bool // cbor follows the rules of natively signed objects
}

// An Attribute is one component of a [Name].
type Attribute struct {
	// Type is the attribute's OID. See [UnregisteredOID] for types without one.
	Type x509.OID
	// Value is the text, whichever string type or compact form carried it.
	Value string
	// DER is set instead of Value for a value that is not text.
	DER []byte
}

// UnregisteredOID returns the OID under which this package shows an integer
// identifier that is in no C509 registry, such as a private-use attribute,
// extension or policy. Issuing a native certificate turns it back into the
// integer. It has no meaning outside this module and never reaches the wire.
func UnregisteredOID(id int64) x509.OID { return registry.ToOID(registry.StandIn(id)) }

// NewName returns the name with the given attributes, most general first. Text
// gets the string type that RFC 5280 asks for.
func NewName(attributes ...Attribute) (Name, error) {
	rdns := make([][]byte, len(attributes))
	for i, a := range attributes {
		value, err := a.encode()
		if err != nil {
			return Name{}, err
		}
		rdns[i] = der.Wrap(der.Set, der.Wrap(der.Sequence, der.Wrap(der.OID, registry.Contents(a.Type)), value))
	}
	return NameFromDER(der.Wrap(der.Sequence, rdns...))
}

func (a Attribute) encode() ([]byte, error) {
	if a.DER != nil {
		if !der.IsElement(a.DER) {
			return nil, fault.Malformed("name", "the value of %s is not one DER element", registry.Attributes.Describe(a.Type))
		}
		return a.DER, nil
	}
	text, tag := []byte(a.Value), der.UTF8String
	if !utf8.Valid(text) {
		return nil, fault.Malformed("name", "%q is not UTF-8", text)
	}
	if entry := registry.Attributes.ByOID(a.Type); entry != nil {
		if problem := transcode.CheckAttribute(entry.ID, text); problem != "" {
			return nil, fault.Malformed("name", "%s, not %q", problem, text)
		}
		tag = transcode.StringTag(entry.ID, text)
	}
	return der.Wrap(tag, text), nil
}

// NameFromDER reads an X.509 Name, even one that C509 cannot express.
func NameFromDER(data []byte) (Name, error) {
	r := der.NewReader(data)
	name := readName(&r)
	if !r.End() {
		return Name{}, fault.Malformed("name", "not a DER distinguished name")
	}
	return name, nil
}

func readName(r *der.Reader) Name {
	data := r.Element(der.Sequence)
	for range components(r.Over(data)) {
		// Walking the name checks it.
	}
	return Name{der: bytes.Clone(data)}
}

// NameFromPKIX returns the name that crypto/x509 would write for name.
func NameFromPKIX(name pkix.Name) (Name, error) {
	data, err := asn1.Marshal(name.ToRDNSequence())
	if err != nil {
		return Name{}, fault.Malformed("name", "%v", err)
	}
	return NameFromDER(data)
}

// A component is one attribute of a name, in place.
type component struct {
	oid, value []byte
	startsRDN  bool
}

func (c component) text() ([]byte, bool) {
	r := der.NewReader(c.value)
	return der.Text(r.Any())
}

func (c component) attribute() Attribute {
	if text, ok := c.text(); ok {
		return Attribute{Type: registry.ToOID(c.oid), Value: string(text)}
	}
	return Attribute{Type: registry.ToOID(c.oid), DER: bytes.Clone(c.value)}
}

func components(r der.Reader) iter.Seq[component] {
	return func(yield func(component) bool) {
		for rdns := r.Last(der.Sequence); rdns.More(); {
			rdn := rdns.Enter(der.Set)
			rdn.Require(rdn.More())
			for first := true; rdn.More(); first = false {
				fields := rdn.Enter(der.Sequence)
				c := component{fields.OID(), fields.AnyElement(), first}
				if !fields.End() || !yield(c) {
					return
				}
			}
		}
	}
}

func (n Name) components() iter.Seq[component] { return components(der.NewReader(n.view())) }

// view returns the name as DER, with stand-ins for unregistered types.
func (n Name) view() []byte {
	switch {
	case n.der != nil:
		return n.der
	case n.cbor == nil:
		return der.Wrap(der.Sequence)
	}
	d := transcode.NewDecoder("name", n.cbor, n.native)
	d.DER.Out = make([]byte, 0, 2*len(n.cbor)+32)
	d.Name()
	return d.DER.Out
}

// Attributes returns the attributes in wire order, most general first.
func (n Name) Attributes() []Attribute {
	var attributes []Attribute
	for c := range n.components() {
		attributes = append(attributes, c.attribute())
	}
	return attributes
}

// CommonName returns the text of the last common name, or "". A name that C509
// holds as bytes comes back as lower-case hex, and a MAC address as an EUI-64.
func (n Name) CommonName() (name string) {
	for _, a := range n.Attributes() {
		if a.Type.Equal(registry.Attributes.OID(registry.CommonName)) {
			name = a.Value
		}
	}
	return name
}

// IsEmpty reports whether the name has no attributes.
func (n Name) IsEmpty() bool { return len(n.view()) == 2 }

// PKIX returns the name as crypto/x509 would show it. It leaves out attributes
// whose type does not fit an asn1.ObjectIdentifier.
func (n Name) PKIX() (name pkix.Name) {
	var rdns pkix.RDNSequence
	for c := range n.components() {
		var pair pkix.AttributeTypeAndValue
		if _, err := asn1.Unmarshal(der.Wrap(der.OID, c.oid), &pair.Type); err != nil {
			continue
		}
		if a := c.attribute(); a.DER == nil {
			pair.Value = a.Value
		} else {
			pair.Value = asn1.RawValue{FullBytes: a.DER}
		}
		rdns = append(rdns, pkix.RelativeDistinguishedNameSET{pair})
	}
	name.FillFromRDNSequence(&rdns)
	return name
}

// DER returns the X.509 encoding of the name.
func (n Name) DER() ([]byte, error) {
	data := n.view()
	if err := checkNoStandIn(data, "name"); err != nil {
		return nil, err
	}
	return bytes.Clone(data), nil
}

func checkNoStandIn(data []byte, what string) error {
	if registry.HasStandIn(data) {
		return &ConvertError{Target: "X.509", Reason: "unregistered-identifier",
			Detail: fmt.Sprintf("the %s has an integer identifier that is not registered, and so no OID", what)}
	}
	return nil
}

// MarshalCBOR returns the C509 encoding of the name: the bytes it came from, if
// it came from C509.
func (n Name) MarshalCBOR() ([]byte, error) {
	if n.cbor != nil {
		return bytes.Clone(n.cbor), nil
	}
	e := transcode.Encoder{Native: registry.HasStandIn(n.der)}
	n.encode(&e)
	e.CheckStandIns()
	if err := e.Err(); err != nil {
		return nil, err
	}
	return e.Writer, nil
}

// encode keeps the bytes of a name that already follows e's rules, since small
// devices match an issuer to a subject by comparing them.
func (n Name) encode(e *transcode.Encoder) {
	if n.cbor != nil && n.native == e.Native {
		e.Raw(n.cbor)
		return
	}
	r := der.NewReader(n.view())
	e.Name(&r)
}

// UnmarshalCBOR reads the C509 encoding of a name, from either certificate type.
func (n *Name) UnmarshalCBOR(data []byte) (err error) {
	for _, native := range []bool{false, true} {
		d := transcode.NewChecker("name", data, native)
		d.Name()
		if err = d.Finish(); err == nil {
			*n = Name{cbor: bytes.Clone(data), native: native}
			break
		}
	}
	return err
}
