package transcode

import (
	"math"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// The extensions that identify a key or say what it is for.

// SubjectKeyIdentifier = bytes

func (e *Encoder) subjectKeyID(r *der.Reader) { e.Bytes(r.Bytes(der.OctetString)) }

func (d *Decoder) subjectKeyID() { d.DER.Element(der.OctetString, d.Bytes()) }

// AuthorityKeyIdentifier = bytes / [ bytes, GeneralNames, CertificateSerialNumber ]

func (e *Encoder) authorityKeyID(r *der.Reader) {
	fields := r.Enter(der.Sequence)
	keyID := fields.Bytes(der.Primitive0)
	if !fields.More() {
		e.Bytes(keyID)
		return
	}
	e.Array(3)
	e.Bytes(keyID)
	e.generalNames(fields.Enter(der.Constructed | 1))
	e.Bytes(fields.Unsigned(der.Primitive | 2))
}

func (d *Decoder) authorityKeyID() {
	fields := d.DER.Open(der.Sequence)
	full := d.Peek() == cursor.Array
	if full {
		d.Tuple(3)
	}
	d.DER.Element(der.Primitive0, d.Bytes())
	if full {
		d.generalNames(der.Constructed | 1)
		d.Biguint(der.Primitive | 2)
	}
	d.DER.Close(fields)
}

// KeyUsage = uint

func (e *Encoder) keyUsage(r *der.Reader) { e.Uint(r.NamedBits(der.BitString)) }

func (d *Decoder) keyUsage() { d.DER.NamedBits(der.BitString, d.Uint()) }

// ExtKeyUsageSyntax = [ 2* KeyPurposeId ] / KeyPurposeId

func (e *Encoder) extKeyUsage(r *der.Reader) {
	purposes := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; purposes.More(); n++ {
		e.identifier(registry.Purposes, &purposes)
	}
	if n != 1 {
		e.Enclose(start, n)
	}
}

func (d *Decoder) extKeyUsage() {
	purposes := d.DER.Open(der.Sequence)
	for range d.oneOrArray() {
		d.identifier(registry.Purposes)
	}
	d.DER.Close(purposes)
}

// oneOrArray reads the start of x / [ 2* x ] and returns the number of x.
func (d *Decoder) oneOrArray() int {
	if d.Peek() != cursor.Array {
		return 1
	}
	return d.Groups(1, 2)
}

// BasicConstraints = int

const (
	notCA       = -2
	unlimitedCA = -1
)

func (e *Encoder) basicConstraints(r *der.Reader) {
	switch fields := r.Enter(der.Sequence); {
	case !fields.Flag(der.Boolean):
		e.Int(notCA)
	case !fields.More():
		e.Int(unlimitedCA)
	default:
		e.Uint(min(fields.Uint(der.Integer), math.MaxInt64))
	}
}

func (d *Decoder) basicConstraints() {
	fields := d.DER.Open(der.Sequence)
	n := d.Int()
	if n < notCA {
		d.Failf("%d is not a basic constraint", n)
	}
	if n > notCA {
		d.DER.True()
	}
	if n > unlimitedCA {
		d.DER.Uint(der.Integer, uint64(n))
	}
	d.DER.Close(fields)
}

// TLSFeatures = [ * uint ]

func (e *Encoder) tlsFeatures(r *der.Reader) {
	features := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; features.More(); n++ {
		e.Uint(features.Uint(der.Integer))
	}
	e.Enclose(start, n)
}

func (d *Decoder) tlsFeatures() {
	features := d.DER.Open(der.Sequence)
	for range d.Array() {
		d.DER.Uint(der.Integer, d.Uint())
	}
	d.DER.Close(features)
}

// OCSP No Check = null

func (e *Encoder) ocspNoCheck(*der.Reader) { e.Null() }

func (d *Decoder) ocspNoCheck() {
	if !d.Null() {
		d.Item()
		d.Failf("want null")
	}
	d.DER.Element(der.Null, nil)
}
