package transcode

import (
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// issuerSignatureValue (sections 3.1.12 and 3.2.2)

// Signature writes a signature given in its X.509 form. width is the size of
// the signer's curve in bytes, or 0 if that is not known.
func (e *Encoder) Signature(algorithm Algorithm, signature []byte, width int) {
	if algorithm.Is(registry.Unsigned) && len(signature) > 0 {
		e.Refuse("bad-signature", "the algorithm is Unsigned, but there is a signature")
	}
	if !algorithm.IsInt || !registry.IsFixedWidth(algorithm.ID) {
		e.Bytes(signature)
		return
	}
	r, s, ok := der.ParseECDSA(signature)
	if !ok {
		e.Refuse("bad-signature", "the signature is not two non-negative DER integers")
		return
	}
	need := max(len(r), len(s), 1)
	for _, w := range [...]int{width, 32, 48, 64, 66, need} {
		if w >= need {
			e.Bytes(der.FixedECDSA(r, s, w))
			return
		}
	}
}

// Signature reads a signature and writes its X.509 form, without the BIT STRING.
func (d *Decoder) Signature(algorithm Algorithm) {
	if algorithm.IsInt && registry.Signatures.ByID(algorithm.ID) == nil {
		d.DER.Raw(d.Item()...)
		return
	}
	signature := d.Bytes()
	switch {
	case algorithm.Is(registry.Unsigned) && len(signature) > 0:
		d.Failf("the algorithm is Unsigned, but there is a signature")
	case !algorithm.IsInt || !registry.IsFixedWidth(algorithm.ID):
		d.DER.Raw(signature...)
	case len(signature)%2 != 0:
		d.Failf("r and s cannot share %d bytes equally", len(signature))
	default:
		d.DER.ECDSA(signature)
	}
}
