package c509

import (
	"bytes"
	"crypto/x509"
	"errors"
	"slices"
	"sync"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/transcode"
)

// FromDER re-encodes an X.509 certificate. The result is checked to restore
// data exactly; a certificate for which none would gets a [ConvertError].
func FromDER(data []byte, opts ...Option) (*Certificate, error) { return fromDER(data, 0, opts) }

// encoders lends fromDER its working memory, which is twice the size of the result.
var encoders = sync.Pool{New: func() any { return new(transcode.Encoder) }}

// fromDER also takes the size of the signer's curve, or 0 if that is not known.
func fromDER(data []byte, signerWidth int, opts []Option) (*Certificate, error) {
	if len(data) > MaxSize {
		return nil, errTooLarge()
	}
	e := encoders.Get().(*transcode.Encoder)
	defer encoders.Put(e)
	defer e.Reset()

	// Nearly always every compact form restores its extension, and one test of
	// the whole shows it. If not, a second attempt tests them one by one.
	e.Optimistic = true
	cert, err := reencode(e, data, signerWidth, opts)
	if err != nil && e.Err() == nil {
		e.Reset()
		return reencode(e, data, signerWidth, opts)
	}
	return cert, err
}

func reencode(e *transcode.Encoder, data []byte, signerWidth int, opts []Option) (*Certificate, error) {
	configure(e, opts)
	e.Writer = slices.Grow(e.Writer, len(data))
	e.Array(11)
	e.Certificate(data, signerWidth)
	if err := e.Err(); err != nil {
		return nil, err
	}
	if len(e.Writer)-1 > MaxSize { // address deltas can outgrow their DER
		return nil, errTooLarge()
	}
	array := bytes.Clone(e.Writer)
	d := e.Verifier("certificate", array[1:], len(data))
	layout := d.Certificate()
	if restored, err := d.Exact(); err != nil || !bytes.Equal(restored, data) {
		return nil, &ConvertError{Target: "C509", Reason: "not-der", Detail: "the certificate's encoding would not be restored exactly"}
	}
	return &Certificate{array: array, layout: layout}, nil
}

// FromX509 is [FromDER] for a certificate that crypto/x509 has parsed.
func FromX509(cert *x509.Certificate, opts ...Option) (*Certificate, error) {
	if cert == nil {
		return nil, errors.New("no certificate")
	}
	return FromDER(cert.Raw, opts...)
}

// DER returns the X.509 certificate that a [Reencoded] certificate stands for.
// A [Native] one has none, and gets a [ConvertError].
func (c *Certificate) DER() ([]byte, error) {
	if c.Type() == Native {
		return nil, &ConvertError{Target: "X.509", Reason: "natively-signed",
			Detail: "the signature covers the CBOR, so the certificate would have to be issued again"}
	}
	return restore(c.framed(Draft19), c.knownPoint())
}

// ToDER is [Parse] and then [Certificate.DER], for a caller that only passes the
// certificate on. It reads data once and does not copy it.
func ToDER(data []byte) ([]byte, error) {
	fields := bytes.TrimPrefix(data, []byte{transcode.CertificateArray})
	if len(fields) <= MaxSize && bytes.HasPrefix(fields, []byte{transcode.TypeReencoded}) {
		if restored, err := restore(fields, nil); err == nil {
			return restored, nil
		}
	}
	// Refuse as those two do: a fault in the structure before one in the key.
	cert, err := Parse(data)
	if err != nil {
		return nil, err
	}
	return cert.DER()
}

// restore checks the fields of a re-encoded certificate and returns its DER.
func restore(fields, knownPoint []byte) ([]byte, error) {
	d := transcode.NewDecoder("certificate", fields, false)
	d.DER.Out, d.Point = make([]byte, 0, len(fields)+len(fields)/4+256), knownPoint
	d.Certificate()
	return d.Exact()
}

// X509 is DER, parsed by crypto/x509.
func (c *Certificate) X509() (*x509.Certificate, error) {
	data, err := c.DER()
	if err != nil {
		return nil, err
	}
	return x509.ParseCertificate(data)
}

// signedBytes returns what the signature covers (section 3.1.12).
func (c *Certificate) signedBytes() ([]byte, error) {
	if c.Type() == Native {
		return c.framed(Draft19)[:c.layout[transcode.PartSignature]], nil
	}
	c.PublicKey() // whoever checks a signature wants the key next: decompress once
	data, err := c.DER()
	outer := der.NewReader(data)
	certificate := outer.Enter(der.Sequence)
	return certificate.AnyElement(), err
}
