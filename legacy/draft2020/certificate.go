// Package draft2020 reads and writes the CBOR certificates of
// draft-raza-ace-cbor-certificates-04, a predecessor of C509: natively signed
// (type 0) and compressed X.509 (type 1).
//
// The profile is narrow. Each name is one common name, times end with 2049,
// keys are elliptic, and there are four extensions with a few values each. What
// the draft names but does not define is refused: an issuer as a map, an EUI-64
// as an alternative name, and a default algorithm beside one that is not.
package draft2020

import (
	"bytes"
	"crypto"
	"math/big"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/sig"
)

// The certificate types (section 9.1).
const (
	typeNative     = 0
	typeCompressed = 1
)

// A Certificate is a certificate of the 2020 profile whose structure has been
// checked. It is immutable and safe for concurrent use.
//
//	certificate = (
//	    type, serialNumber, issuer, notBefore, notAfter, subject,
//	    subjectPublicKey, extensions, signatureValue,
//	    ? (signatureAlgorithm, publicKeyAlgorithm) )
type Certificate struct {
	fields
	raw       []byte
	native    bool
	signed    []byte // CBOR if native, or else the TBSCertificate
	signature []byte // as X.509 holds it
}

// fields is what a signature covers, in the terms of X.509.
type fields struct {
	serial              []byte // a magnitude
	issuer, subject     c509.Name
	notBefore, notAfter time.Time
	keyAlgorithm, key   []byte // an AlgorithmIdentifier, and a key whose point is whole
	extensions          []byte // a SEQUENCE OF Extension, or nil
	signatureAlgorithm  []byte // an AlgorithmIdentifier
}

// Parse reads one certificate of at most [c509.MaxSize] bytes. It checks that
// each field has its one encoding, and that a point is on its curve. It keeps
// no reference to data.
func Parse(data []byte) (*Certificate, error) {
	if len(data) > c509.MaxSize {
		return nil, errTooLarge()
	}
	c := &Certificate{raw: bytes.Clone(data)}
	r := new(cursor.NewReader("type", c.raw))
	kind := r.Int()
	if kind != typeNative && kind != typeCompressed {
		r.Failf("the 2020 profile has types 0 and 1, not %d", kind)
	}
	c.native = kind == typeNative

	r.Field = "serial number"
	if c.serial = r.Bytes(); len(c.serial) == 0 || c.serial[0] == 0 {
		r.Failf("it must be positive, without a leading zero byte")
	}
	issuer := readIssuer(r)
	c.notBefore, c.notAfter = readTime(r), readTime(r)
	subject := readSubject(r)
	r.Field = "public key"
	key := r.Bytes()
	c.extensions = readExtensions(r)
	beforeSignature := r.Since(0)
	r.Field = "signature"
	signature := r.Bytes()
	afterSignature := r.Offset()
	signer, keyType := readAlgorithms(r)
	algorithms := r.Since(afterSignature)
	r.Field = "certificate"
	err := r.Finish()
	if err != nil {
		return nil, err
	}

	c.signatureAlgorithm, c.keyAlgorithm = signer.DER, keyType.DER
	if c.key, err = restoreKey(keyType.ID, key); err != nil {
		return nil, err
	}
	if c.signature, err = restoreSignature(signer.ID, signature); err != nil {
		return nil, err
	}
	if c.issuer, err = c509.NameFromDER(nameDER(issuer)); err != nil {
		return nil, err
	}
	if c.subject, err = c509.NameFromDER(nameDER(subject)); err != nil {
		return nil, err
	}
	if c.native {
		c.signed = bytes.Join([][]byte{beforeSignature, algorithms}, nil)
	} else {
		c.signed = c.tbs(nameDER(issuer), nameDER(subject))
	}
	return c, nil
}

func errTooLarge() error {
	return &c509.LimitError{What: "bytes in a certificate", Max: c509.MaxSize}
}

// Bytes returns the certificate as a CBOR sequence.
func (c *Certificate) Bytes() []byte { return bytes.Clone(c.raw) }

// Native reports whether the signature covers the CBOR (type 0) and not the
// DER that it restores (type 1).
func (c *Certificate) Native() bool { return c.native }

// DER returns the X.509 certificate that was compressed. For a natively signed
// certificate it returns a [c509.ConvertError].
func (c *Certificate) DER() ([]byte, error) {
	if c.native {
		return nil, &c509.ConvertError{Target: "X.509", Reason: "natively-signed",
			Detail: "the signature covers the CBOR of the 2020 profile, so the certificate must be issued again"}
	}
	return der.Wrap(der.Sequence, c.signed, c.signatureAlgorithm, bitString(c.signature)), nil
}

// Subject returns the subject's name.
func (c *Certificate) Subject() c509.Name { return c.subject }

// Issuer returns the issuer's name.
func (c *Certificate) Issuer() c509.Name { return c.issuer }

// SerialNumber returns the serial number, which is positive.
func (c *Certificate) SerialNumber() *big.Int { return new(big.Int).SetBytes(c.serial) }

// NotBefore returns the first second of the validity period.
func (c *Certificate) NotBefore() time.Time { return c.notBefore }

// NotAfter returns the last second of the validity period.
func (c *Certificate) NotAfter() time.Time { return c.notAfter }

// PublicKey returns the subject's key, in the types of [c509.Certificate.PublicKey].
func (c *Certificate) PublicKey() (crypto.PublicKey, error) {
	return sig.ParseKey(c.keyAlgorithm, bytes.Clone(c.key))
}

// Extensions returns the extensions in order, in their X.509 form.
func (c *Certificate) Extensions() c509.Extensions {
	if c.extensions == nil {
		return nil
	}
	extensions, _ := c509.ExtensionsFromDER(c.extensions) // Parse wrote this DER
	return extensions
}

// CheckSignature checks the certificate's signature under the issuer's key,
// and nothing else.
func (c *Certificate) CheckSignature(issuerKey crypto.PublicKey) error {
	return sig.Verify(c.signatureAlgorithm, issuerKey, c.signed, c.signature)
}
