package extalg

import (
	"crypto"
	"crypto/rand"

	"github.com/cloudflare/circl/dh/x448"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/sig"
)

// An X448PublicKey is a u-coordinate as RFC 7748 encodes it.
type X448PublicKey [56]byte

// An X448PrivateKey is a scalar as RFC 7748 encodes it. To agree keys, pass it
// to privkey.New.
type X448PrivateKey [56]byte

// Public returns the key's [X448PublicKey].
func (k X448PrivateKey) Public() crypto.PublicKey {
	var public x448.Key
	x448.KeyGen(&public, (*x448.Key)(&k))
	return X448PublicKey(public)
}

var x448Public = c509.PublicKeyScheme{Identifier: keyID(registry.X448), Parse: parseX448, Marshal: marshalX448}

var x448Private = sig.PrivateAlgorithm{
	Identifier: keyID(registry.X448),
	Generators: []sig.Generator{{Name: "x448", Generate: generateX448}},
	Parse:      parsePrivateX448,
	Marshal:    marshalPrivateX448,
	Agree:      agreeX448,
}

func parseX448(data []byte) (crypto.PublicKey, error) {
	if len(data) != x448.Size {
		return nil, fault.Malformed("public key", "an X448 key has 56 bytes, not %d", len(data))
	}
	return X448PublicKey(data), nil
}

func marshalX448(key crypto.PublicKey) []byte {
	if k, ok := key.(X448PublicKey); ok {
		return k[:]
	}
	return nil
}

func generateX448() (sig.PrivateKey, error) {
	var key X448PrivateKey
	rand.Read(key[:])
	return key, nil
}

func parsePrivateX448(octets []byte) (sig.PrivateKey, error) {
	scalar, err := sig.CurvePrivateKey(octets, x448.Size)
	if err != nil {
		return nil, err
	}
	return X448PrivateKey(scalar), nil
}

func marshalPrivateX448(key crypto.PrivateKey) ([]byte, error) {
	if k, ok := key.(X448PrivateKey); ok {
		return der.Wrap(der.OctetString, k[:]), nil
	}
	return nil, nil
}

func agreeX448(key sig.PrivateKey, peer []byte) ([]byte, error) {
	var shared x448.Key
	if !x448.Shared(&shared, new(x448.Key(key.(X448PrivateKey))), (*x448.Key)(peer)) {
		return nil, fault.Malformed("public key", "the X448 point has low order")
	}
	return shared[:], nil
}
