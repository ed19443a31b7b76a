package extalg

import (
	"bytes"
	"crypto"
	"crypto/rand"

	"github.com/cloudflare/circl/ecc/goldilocks"
	"github.com/cloudflare/circl/sign/ed448"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/sig"
)

var ed448Public = c509.PublicKeyScheme{
	Identifier: keyID(registry.Ed448),
	Signature:  signatureID(registry.Ed448),
	Parse:      parseEd448,
	Marshal:    marshalEd448,
}

var ed448Private = sig.PrivateAlgorithm{
	Identifier: keyID(registry.Ed448),
	Generators: []sig.Generator{{Name: "ed448", Generate: generateEd448}},
	Parse:      parsePrivateEd448,
	Marshal:    marshalPrivateEd448,
}

func parseEd448(data []byte) (crypto.PublicKey, error) {
	if len(data) != ed448.PublicKeySize {
		return nil, fault.Malformed("public key", "an Ed448 key has 57 bytes, not %d", len(data))
	}
	// The last byte holds only the sign of x (RFC 8032, section 5.2.2).
	if _, err := goldilocks.FromBytes(data); err != nil || data[len(data)-1]&0x7f != 0 {
		return nil, fault.Malformed("public key", "not a point on Ed448")
	}
	return ed448.PublicKey(bytes.Clone(data)), nil
}

func marshalEd448(key crypto.PublicKey) []byte {
	if k, ok := key.(ed448.PublicKey); ok && len(k) == ed448.PublicKeySize {
		return k
	}
	return nil
}

func verifyEd448(key crypto.PublicKey, message, signature []byte) error {
	k := marshalEd448(key)
	if k == nil {
		return c509.ErrKeyMismatch
	}
	return sig.Verdict(ed448.Verify(k, message, signature, ""))
}

func generateEd448() (sig.PrivateKey, error) {
	_, key, err := ed448.GenerateKey(rand.Reader)
	return key, err
}

func parsePrivateEd448(octets []byte) (sig.PrivateKey, error) {
	seed, err := sig.CurvePrivateKey(octets, ed448.SeedSize)
	if err != nil {
		return nil, err
	}
	return ed448.NewKeyFromSeed(seed), nil
}

func marshalPrivateEd448(key crypto.PrivateKey) ([]byte, error) {
	k, ok := key.(ed448.PrivateKey)
	if !ok {
		return nil, nil
	}
	if len(k) != ed448.PrivateKeySize {
		return nil, sig.BadPrivateKey("an Ed448 key has 114 bytes, not %d", len(k))
	}
	return der.Wrap(der.OctetString, k[:ed448.SeedSize]), nil
}
