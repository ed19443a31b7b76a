package extalg

import (
	"crypto"

	"github.com/cloudflare/circl/sign"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/sig"
)

// mldsa returns pure ML-DSA with an empty context (RFC 9881), for keys of type *K.
func mldsa[K comparable](identifier []byte, scheme sign.Scheme) (c509.PublicKeyScheme, c509.SignatureScheme) {
	// circl panics on a key of another type, and on a zero one.
	own := func(key crypto.PublicKey) bool {
		var zero K
		k, ok := key.(*K)
		return ok && k != nil && *k != zero
	}
	parse := func(data []byte) (crypto.PublicKey, error) {
		if len(data) != scheme.PublicKeySize() {
			return nil, fault.Malformed("public key", "an %s key has %d bytes, not %d", scheme.Name(), scheme.PublicKeySize(), len(data))
		}
		return scheme.UnmarshalBinaryPublicKey(data)
	}
	marshal := func(key crypto.PublicKey) (data []byte) {
		if own(key) {
			data, _ = key.(sign.PublicKey).MarshalBinary() // never fails
		}
		return data
	}
	verify := func(key crypto.PublicKey, message, signature []byte) error {
		if !own(key) {
			return c509.ErrKeyMismatch
		}
		return sig.Verdict(len(signature) == scheme.SignatureSize() && scheme.Verify(key.(sign.PublicKey), message, signature, nil))
	}
	return c509.PublicKeyScheme{Identifier: identifier, Signature: identifier, Parse: parse, Marshal: marshal},
		c509.SignatureScheme{Identifier: identifier, Verify: verify}
}
