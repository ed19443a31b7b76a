package draft2021

import (
	"bytes"
	"crypto"
	"errors"
	"math/big"
	"slices"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/sig"
	"github.com/goc509/go-c509/internal/transcode"
)

const (
	typeNative    = 0
	typeReencoded = 1
	target        = "2021 draft"
)

// A Certificate is a certificate of the 2021 draft whose structure has been
// checked. It is immutable and safe for concurrent use.
type Certificate struct {
	cbor                []byte
	native              bool
	serial              []byte
	notBefore, notAfter int64
	signed              []byte // CBOR or DER, by type

	// These are in their X.509 form.
	issuer, subject, keyInfo, extensions, algorithm, signature []byte
}

// FromDER re-encodes an X.509 certificate as type 1. The result is checked to
// restore data exactly; a certificate for which none would gets a
// [c509.ConvertError]. Of the options, only [c509.Uncompressed] has an effect.
func FromDER(data []byte, opts ...c509.Option) (*Certificate, error) {
	if len(data) > c509.MaxSize {
		return nil, errTooLarge()
	}
	var e encoder
	e.Uncompressed = slices.Contains(opts, c509.Option(c509.Uncompressed))
	e.certificate(data)
	if err := e.Err(); err != nil {
		return nil, retarget(err)
	}
	if c, err := Parse(e.Writer); err == nil && bytes.Equal(c.restore(), data) {
		return c, nil
	}
	return nil, &c509.ConvertError{Target: target, Reason: "not-der", Detail: "the certificate's encoding would not be restored exactly"}
}

// retarget names this draft in a refusal by code that is shared with C509.
func retarget(err error) error {
	if refusal, ok := errors.AsType[*c509.ConvertError](err); ok {
		return &c509.ConvertError{Target: target, Reason: refusal.Reason, Detail: refusal.Detail}
	}
	return err
}

// Parse reads one certificate, a CBOR sequence of at most [c509.MaxSize] bytes.
// It keeps no reference to data.
func Parse(data []byte) (*Certificate, error) {
	if len(data) > c509.MaxSize {
		return nil, errTooLarge()
	}
	d := newDecoder(bytes.Clone(data))
	c := d.certificate()
	if err := d.Finish(); err != nil {
		return nil, err
	}
	return c, nil
}

func errTooLarge() error { return &c509.LimitError{What: "bytes in a certificate", Max: c509.MaxSize} }

// Bytes returns the certificate as a CBOR sequence, exactly as received.
func (c *Certificate) Bytes() []byte { return bytes.Clone(c.cbor) }

// Native reports whether the signature covers the CBOR (type 0) and not the DER
// that it restores (type 1).
func (c *Certificate) Native() bool { return c.native }

// DER returns the X.509 certificate that a type 1 certificate stands for. A
// native one has none, and gets a [c509.ConvertError].
func (c *Certificate) DER() ([]byte, error) {
	switch {
	case c.cbor == nil:
		return nil, errEmpty
	case c.native:
		return nil, &c509.ConvertError{Target: "X.509", Reason: "natively-signed",
			Detail: "the signature covers the CBOR of the 2021 draft, so the certificate must be issued again"}
	}
	return c.restore(), nil
}

var errEmpty = errors.New("the certificate is empty")

func (c *Certificate) restore() []byte {
	return der.Wrap(der.Sequence, c.signed, c.algorithm, der.Wrap(der.BitString, []byte{0}, c.signature))
}

// SerialNumber returns the serial number, which is never negative.
func (c *Certificate) SerialNumber() *big.Int { return new(big.Int).SetBytes(c.serial) }

// Subject returns the subject's name.
func (c *Certificate) Subject() c509.Name { return checkedName(c.subject) }

// Issuer returns the issuer's name.
func (c *Certificate) Issuer() c509.Name { return checkedName(c.issuer) }

func checkedName(data []byte) c509.Name {
	name, _ := c509.NameFromDER(data) // Parse has checked the source of this DER
	return name
}

// NotBefore returns the first second of the validity period.
func (c *Certificate) NotBefore() time.Time { return time.Unix(c.notBefore, 0).UTC() }

// NotAfter returns the last second of the validity period. It is
// [c509.NoExpiry] for a certificate that does not expire.
func (c *Certificate) NotAfter() time.Time { return time.Unix(c.notAfter, 0).UTC() }

// PublicKey returns the subject's key, in the types of [c509.Certificate.PublicKey].
func (c *Certificate) PublicKey() (crypto.PublicKey, error) {
	return sig.ParseKeyInfo(bytes.Clone(c.keyInfo))
}

// Extensions returns the extensions in order, whichever form each has on the wire.
func (c *Certificate) Extensions() c509.Extensions {
	list, _ := c509.ExtensionsFromDER(c.extensions) // Parse has checked the source of this DER
	return list
}

// CheckSignature checks the certificate's signature under the issuer's key. It
// accepts weak algorithms and checks nothing else.
func (c *Certificate) CheckSignature(issuerKey crypto.PublicKey) error {
	if c.cbor == nil {
		return errEmpty
	}
	return sig.Verify(c.algorithm, issuerKey, c.signed, c.signature)
}

// An encoder writes CBOR for DER. It is lenient, as the one it extends is: what
// it wrote is decoded and compared with the DER.
type encoder struct {
	transcode.Encoder
	notBefore int64
}

// A decoder checks CBOR and writes the DER that it stands for.
type decoder struct {
	*transcode.Decoder
	notBefore int64
}

func newDecoder(data []byte) *decoder {
	return &decoder{Decoder: transcode.NewDecoder("certificate", data, false)}
}
