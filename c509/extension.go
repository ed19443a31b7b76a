package c509

import (
	"bytes"
	"crypto/x509"
	"math"
	"slices"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
)

// An Extension is a certificate extension in its X.509 form, so that the compact
// and the generic encoding of one extension look the same.
type Extension struct {
	// OID identifies the extension. See [UnregisteredOID] for those without one.
	OID      x509.OID
	Critical bool
	// Value is the DER in extnValue. For an unregistered integer it is CBOR.
	Value []byte
}

// Name returns the extension's name in the C509 registry, or else its OID.
func (e Extension) Name() string { return registry.Extensions.Describe(e.OID) }

// Extensions is a list of extensions. Its methods decode one extension each.
// Unless one says otherwise, it returns a zero value if the extension is
// absent, and a [ParseError] if it is malformed or stands twice.
type Extensions []Extension

// ExtensionsFromDER reads an X.509 SEQUENCE OF Extension.
func ExtensionsFromDER(data []byte) (Extensions, error) { return readExtensions(bytes.Clone(data), 0) }

// readExtensions keeps data, and makes room for the extensions expected.
func readExtensions(data []byte, expected int) (Extensions, error) {
	outer := der.NewReader(data)
	extensions := slices.Grow(Extensions(nil), expected)
	list := outer.Last(der.Sequence)
	for list.More() {
		fields := list.Enter(der.Sequence)
		oid := registry.Extensions.ToOID(fields.OID())
		extensions = append(extensions, Extension{oid, fields.Flag(der.Boolean), fields.Bytes(der.OctetString)})
		fields.End()
	}
	if !outer.OK() {
		return nil, fault.Malformed("extensions", "not a DER list of extensions")
	}
	return extensions, nil
}

// view returns the list as DER, with stand-ins for unregistered identifiers.
func (x Extensions) view() []byte {
	var w der.Writer
	list := w.Open(der.Sequence)
	for _, e := range x {
		w.Extension(registry.Contents(e.OID), e.Critical, e.Value)
	}
	w.Close(list)
	return w.Out
}

// Find returns the first extension with the given OID.
func (x Extensions) Find(oid x509.OID) (Extension, bool) {
	for _, e := range x {
		if e.OID.Equal(oid) {
			return e, true
		}
	}
	return Extension{}, false
}

// decode returns the value of a registered extension, or absent.
func decode[T any](x Extensions, id int64, absent T, read func(*der.Reader) T) (T, error) {
	oid := registry.Extensions.OID(id)
	for i, e := range x {
		if !e.OID.Equal(oid) {
			continue
		}
		if _, twice := x[i+1:].Find(oid); twice {
			return absent, fault.Malformed(e.Name(), "the extension stands twice")
		}
		r := der.NewHeapReader(e.Value)
		if value := read(r); r.End() {
			return value, nil
		}
		return absent, fault.Malformed(e.Name(), "the value does not follow the extension's syntax")
	}
	return absent, nil
}

// readAll reads the one or more values that r holds.
func readAll[T any](r der.Reader, read func(*der.Reader) T) (values []T) {
	r.Require(r.More())
	for r.More() {
		values = append(values, read(&r))
	}
	return values
}

// sequenceOf turns a rule for one value into a rule for SEQUENCE SIZE (1..MAX) OF it.
func sequenceOf[T any](read func(*der.Reader) T) func(*der.Reader) []T {
	return func(r *der.Reader) []T { return readAll(r.Enter(der.Sequence), read) }
}

// sequence turns a rule for some fields into a rule for the SEQUENCE of them.
func sequence[T any](read func(*der.Reader) T) func(*der.Reader) T {
	return func(r *der.Reader) T {
		fields := r.Enter(der.Sequence)
		outer := *r
		*r = fields // a Reader of its own would be on the heap
		value := read(r)
		r.End()
		*r = outer
		return value
	}
}

func readOID(r *der.Reader) x509.OID { return registry.ToOID(r.OID()) }

// readCount reads an optional number of certificates, and returns -1 for none.
func readCount(r *der.Reader, tag der.Tag) int {
	if !r.Peek(tag) {
		return -1
	}
	return int(min(r.Uint(tag), math.MaxInt32))
}
