package c509_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func h(s string) []byte { return must(hex.DecodeString(strings.Join(strings.Fields(s), ""))) }

func oid(dotted string) x509.OID { return must(x509.ParseOID(dotted)) }

func name(s string) c509.Name { return must(c509.ParseName(s)) }

func wantBytes(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Errorf("%s:\n got  %x\n want %x", what, got, want)
	}
}

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func wantReason(t *testing.T, what string, err error, reason string) {
	t.Helper()
	if e, ok := errors.AsType[*c509.ConvertError](err); !ok || e.Reason != reason || !errors.Is(err, c509.ErrNotExpressible) {
		t.Errorf("%s: got %v, want the reason %s", what, err, reason)
	}
}

func wantLimit(t *testing.T, what string, err error, limit int) {
	t.Helper()
	if e, ok := errors.AsType[*c509.LimitError](err); !ok || e.Max != limit || !errors.Is(err, c509.ErrLimit) {
		t.Errorf("%s: got %v, want the limit %d", what, err, limit)
	}
}

func a1Key(scalar []byte) crypto.Signer {
	return must(ecdsa.ParseRawPrivateKey(elliptic.P256(), scalar))
}

// The positions in the array C509Certificate.
const (
	atType = iota
	atSerial
	atAlgorithm
	atIssuer
	atNotBefore
	atNotAfter
	atSubject
	atKeyAlgorithm
	atKey
	atExtensions
	atSignature
)

type (
	array  = []any
	raw    string      // hex that stands in for a field, well formed or not
	fields map[int]any // changes to example A.1
)

// split returns the elements of a CBOR array.
func split(data []byte) (items []cbor.RawMessage) {
	if err := cbor.Unmarshal(data, &items); err != nil {
		panic(err)
	}
	return items
}

// a1With returns the sequence of A.1, type 3, with fields encoded by fxamacker/cbor.
func a1With(changes fields) []byte {
	items := split(append([]byte{0x8b}, a1.Reencoded...))
	for at, value := range changes {
		if digits, ok := value.(raw); ok {
			items[at] = h(string(digits))
		} else {
			items[at] = must(cbor.Marshal(value))
		}
	}
	return slices.Concat(items...)
}

var a1 = vectors.Draft19()[0]

// tlv returns a DER element, built without the code under test.
func tlv(tag byte, parts ...[]byte) []byte {
	return must(asn1.Marshal(asn1.RawValue{Class: int(tag >> 6), IsCompound: tag&0x20 != 0, Tag: int(tag & 0x1f), Bytes: slices.Concat(parts...)}))
}

// An x509Parts is a certificate in pieces of DER.
type x509Parts struct {
	version, serial, algorithm, issuer, notBefore, notAfter, subject []byte
	keyAlgorithm, key, extensions, outerAlgorithm, signature         []byte
}

func a1DERWith(change func(*x509Parts)) []byte {
	c := must(x509.ParseCertificate(a1.DER))
	algorithm := h("300a06082a8648ce3d040302")
	p := x509Parts{
		h("a003020102"), h("020301f50d"), algorithm, c.RawIssuer,
		tlv(0x17, []byte("230101000000Z")), tlv(0x17, []byte("260101000000Z")), c.RawSubject,
		c.RawSubjectPublicKeyInfo[2:23], c.RawSubjectPublicKeyInfo[23:], h("a30f300d300b0603551d0f040403020780"),
		algorithm, tlv(3, []byte{0}, c.Signature),
	}
	change(&p)
	tbs := tlv(0x30, p.version, p.serial, p.algorithm, p.issuer, tlv(0x30, p.notBefore, p.notAfter), p.subject,
		tlv(0x30, p.keyAlgorithm, p.key), p.extensions)
	return tlv(0x30, tbs, p.outerAlgorithm, p.signature)
}

// a1DERWithExtension has one extension, not critical, in place of A.1's.
func a1DERWithExtension(id, value []byte) []byte {
	return a1DERWith(func(p *x509Parts) { p.extensions = tlv(0xa3, tlv(0x30, tlv(0x30, tlv(6, id), tlv(4, value)))) })
}
