package edhoc

import (
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/rand"
	"fmt"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/curve"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/sig"
	"github.com/goc509/go-c509/privkey"
)

// generateEphemeral returns a new key on the suite's curve.
func generateEphemeral(s *suite) (privkey.Agreer, error) {
	c := s.standardCurve()
	if c == nil {
		return privkey.Generate("x448")
	}
	key, err := c.GenerateKey(rand.Reader)
	return ecdhKey{key}, err
}

// standardCurve returns nil for the one curve that the standard library lacks.
func (s *suite) standardCurve() ecdh.Curve {
	if c := curve.ByID(s.curve); c != nil {
		return c.ECDH
	}
	if s.curve == registry.X25519 {
		return ecdh.X25519()
	}
	return nil
}

type ecdhKey struct{ *ecdh.PrivateKey }

func (k ecdhKey) Agree(peer crypto.PublicKey) (secret []byte, err error) {
	public, _ := peer.(*ecdh.PublicKey)
	if point, ok := peer.(*ecdsa.PublicKey); ok {
		public, _ = point.ECDH() // nil for a key that does not fit
	}
	if public == nil {
		return nil, fmt.Errorf("%w: the peer's key is on another curve", c509.ErrKeyMismatch)
	}
	if secret, err = k.ECDH(public); err != nil {
		return nil, fault.Malformed("public key", "it has a small order, or is on another curve")
	}
	return secret, nil
}

// keySize returns the length of G_X and G_Y.
func (s *suite) keySize() int {
	if c := curve.ByID(s.curve); c != nil {
		return c.Size
	}
	if s.curve == registry.X448 {
		return 56
	}
	return 32
}

// compact returns G_X or G_Y: on a Weierstrass curve, only x (appendix B).
func compact(key privkey.Agreer) ([]byte, error) {
	described, err := sig.Describe(key.Public())
	if err != nil {
		return nil, err
	}
	if width := described.Width(); width != 0 {
		return described.Bytes[1 : 1+width], nil
	}
	return described.Bytes, nil
}

// parseEphemeral is the inverse of compact. Either y gives the same secret.
func (s *suite) parseEphemeral(x []byte) (crypto.PublicKey, error) {
	if len(x) != s.keySize() {
		return nil, fault.Malformed("ephemeral key", "it has %d bytes, not %d", len(x), s.keySize())
	}
	c := curve.ByID(s.curve)
	if c == nil {
		return sig.ParseKey(registry.Keys.ByID(s.curve).DER, x)
	}
	key, err := c.ECDH.NewPublicKey(c.Decompress(x, false))
	if err != nil {
		return nil, fault.Malformed("ephemeral key", "it is not the x of a point on %s", c.Std.Params().Name)
	}
	return key, nil
}
