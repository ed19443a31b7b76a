//lint:file-ignore SA1019 what replaces ecdsa.PublicKey.X and Y knows only the NIST curves

package extalg

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"math/big"

	"github.com/emmansun/gmsm/sm2"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/curve"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/sig"
)

// weierstrass returns the keys of a curve, on which crypto/ecdsa then verifies.
// Each curve has cofactor 1, so any point that solves its equation is a key.
func weierstrass(id, signature int64, arithmetic elliptic.Curve) c509.PublicKeyScheme {
	c := curve.ByID(id)
	parse := func(data []byte) (crypto.PublicKey, error) {
		point := c.Uncompressed(data)
		if point == nil {
			return nil, fault.Malformed("public key", "not a point on %v", c509.PublicKeyAlgorithmByID(id))
		}
		x, y := new(big.Int).SetBytes(point[1:1+c.Size]), new(big.Int).SetBytes(point[1+c.Size:])
		return &ecdsa.PublicKey{Curve: arithmetic, X: x, Y: y}, nil
	}
	marshal := func(key crypto.PublicKey) []byte { return marshalPoint(c, arithmetic, key) }
	return c509.PublicKeyScheme{Identifier: keyID(id), Signature: signatureID(signature), Parse: parse, Marshal: marshal}
}

// marshalPoint returns nil unless key is a point on the curve.
func marshalPoint(c *curve.Curve, arithmetic elliptic.Curve, key crypto.PublicKey) []byte {
	fits := func(n *big.Int) bool { return n != nil && n.Sign() >= 0 && n.Cmp(c.P) < 0 }
	k, ok := key.(*ecdsa.PublicKey)
	if !ok || k == nil || k.Curve != arithmetic || !fits(k.X) || !fits(k.Y) {
		return nil
	}
	point := make([]byte, 1+2*c.Size)
	point[0] = 4
	k.X.FillBytes(point[1 : 1+c.Size])
	k.Y.FillBytes(point[1+c.Size:])
	return c.Uncompressed(point)
}

// frp256v1 has a = -3, which is what the arithmetic of CurveParams assumes.
func frp256v1() elliptic.Curve {
	number := func(digits string) *big.Int {
		n, _ := new(big.Int).SetString(digits, 16)
		return n
	}
	c := curve.ByID(registry.FRP256)
	return &elliptic.CurveParams{
		Name: "FRP256v1", BitSize: 256, P: c.P, B: c.B,
		N:  number("f1fd178c0b3ad58f10126de8ce42435b53dc67e140d2bf941ffdd459c6d655e1"),
		Gx: number("b6b3d4c356c139eb31183d4749d423958c27d2dcaf98b70164c97a2dd98f5cff"),
		Gy: number("6142e0f7c8b204911f9271f0f3ecef8c2701c307e8e4c9e183115a1554062cfb"),
	}
}

// sm2Identity is the signer's identity in certificates (RFC 8998, section 3.2.1).
const sm2Identity = "1234567812345678"

func verifySM2(key crypto.PublicKey, message, signature []byte) error {
	if marshalPoint(curve.ByID(registry.SM2P256), sm2.P256(), key) == nil {
		return c509.ErrKeyMismatch
	}
	return sig.Verdict(sm2.VerifyASN1WithSM2(key.(*ecdsa.PublicKey), []byte(sm2Identity), message, signature))
}
