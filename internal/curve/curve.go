// Package curve compresses and restores points (SEC 1, section 2.3) on the
// Weierstrass curves of the C509 registry. It handles public values only.
package curve

import (
	"crypto/ecdh"
	"crypto/elliptic"
	"math/big"

	"github.com/goc509/go-c509/internal/registry"
)

// A Curve is y² = x³ + ax + b over a prime field.
type Curve struct {
	// Size is the number of bytes in a coordinate.
	Size int
	// Std and ECDH are set for the curves of the standard library, which then
	// does the arithmetic.
	Std  elliptic.Curve
	ECDH ecdh.Curve
	// P, A and B are set for the others.
	P, A, B *big.Int
}

var curves = [...]*Curve{
	registry.P256: {Size: 32, Std: elliptic.P256(), ECDH: ecdh.P256()},
	registry.P384: {Size: 48, Std: elliptic.P384(), ECDH: ecdh.P384()},
	registry.P521: {Size: 66, Std: elliptic.P521(), ECDH: ecdh.P521()},
	registry.SM2P256: equation(
		"fffffffeffffffffffffffffffffffffffffffff00000000ffffffffffffffff",
		"fffffffeffffffffffffffffffffffffffffffff00000000fffffffffffffffc",
		"28e9fa9e9d9f5e344d5a9e4bcf6509a7f39789f515ab8f92ddbcbd414d940e93"),
	registry.BrainpoolP256: equation(
		"a9fb57dba1eea9bc3e660a909d838d726e3bf623d52620282013481d1f6e5377",
		"7d5a0975fc2c3057eef67530417affe7fb8055c126dc5c6ce94a4b44f330b5d9",
		"26dc5c6ce94a4b44f330b5d9bbd77cbf958416295cf7e1ce6bccdc18ff8c07b6"),
	registry.BrainpoolP384: equation(
		"8cb91e82a3386d280f5d6f7e50e641df152f7109ed5456b412b1da197fb71123acd3a729901d1a71874700133107ec53",
		"7bc382c63d8c150c3c72080ace05afa0c2bea28e4fb22787139165efba91f90f8aa5814a503ad4eb04a8c7dd22ce2826",
		"04a8c7dd22ce28268b39b55416f0447c2fb77de107dcd2a62e880ea53eeb62d57cb4390295dbc9943ab78696fa504c11"),
	registry.BrainpoolP512: equation(
		"aadd9db8dbe9c48b3fd4e6ae33c9fc07cb308db3b3c9d20ed6639cca703308717d4d9b009bc66842aecda12ae6a380e62881ff2f2d82c68528aa6056583a48f3",
		"7830a3318b603b89e2327145ac234cc594cbdd8d3df91610a83441caea9863bc2ded5d5aa8253aa10a2ef1c98b9ac8b57f1117a72bf2c7b9e7c1ac4d77fc94ca",
		"3df91610a83441caea9863bc2ded5d5aa8253aa10a2ef1c98b9ac8b57f1117a72bf2c7b9e7c1ac4d77fc94cadc083e67984050b75ebae5dd2809bd638016f723"),
	registry.FRP256: equation(
		"f1fd178c0b3ad58f10126de8ce42435b3961adbcabc8ca6de8fcf353d86e9c03",
		"f1fd178c0b3ad58f10126de8ce42435b3961adbcabc8ca6de8fcf353d86e9c00",
		"ee353fca5428a9300d4aba754a44c00fdfec0c9ae4b1a1803075ed967b7bb73f"),
}

func equation(p, a, b string) *Curve {
	c := &Curve{Size: len(p) / 2}
	c.P, _ = new(big.Int).SetString(p, 16)
	c.A, _ = new(big.Int).SetString(a, 16)
	c.B, _ = new(big.Int).SetString(b, 16)
	return c
}

// ByID returns the curve of a public key algorithm, or nil if it has none.
func ByID(id int64) *Curve {
	if uint64(id) >= uint64(len(curves)) {
		return nil
	}
	return curves[id]
}

// Contains reports whether point is 04 || x || y and lies on the curve.
func (c *Curve) Contains(point []byte) bool {
	if len(point) != 1+2*c.Size || point[0] != 4 {
		return false
	}
	if c.ECDH != nil {
		_, err := c.ECDH.NewPublicKey(point)
		return err == nil
	}
	x, y := new(big.Int).SetBytes(point[1:1+c.Size]), new(big.Int).SetBytes(point[1+c.Size:])
	if x.Cmp(c.P) >= 0 || y.Cmp(c.P) >= 0 {
		return false
	}
	return y.Mul(y, y).Mod(y, c.P).Cmp(c.ySquared(x)) == 0
}

// Decompress returns 04 || x || y for the y of the given parity, or nil if no
// point has that x.
func (c *Curve) Decompress(x []byte, odd bool) []byte {
	if len(x) != c.Size {
		return nil
	}
	point := make([]byte, 1+2*c.Size)
	if point[0] = 2; odd {
		point[0] = 3
	}
	copy(point[1:], x)
	y := c.solve(point[:1+c.Size])
	if y == nil {
		return nil
	}
	point[0] = 4
	y.FillBytes(point[1+c.Size:])
	return point
}

// Uncompressed returns 04 || x || y for a point in either SEC 1 form, or nil if
// it is not on the curve.
func (c *Curve) Uncompressed(point []byte) []byte {
	if len(point) > 0 && point[0]&^1 == 2 {
		return c.Decompress(point[1:], point[0] == 3)
	}
	if !c.Contains(point) {
		return nil
	}
	return point
}

// solve returns the y of a compressed point, or nil.
func (c *Curve) solve(compressed []byte) (y *big.Int) {
	if c.Std != nil {
		_, y = elliptic.UnmarshalCompressed(c.Std, compressed)
		return y
	}
	n, odd := new(big.Int).SetBytes(compressed[1:]), compressed[0] == 3
	if n.Cmp(c.P) >= 0 {
		return nil
	}
	if y = new(big.Int).ModSqrt(c.ySquared(n), c.P); y != nil && (y.Bit(0) == 1) != odd {
		y.Sub(c.P, y)
	}
	return y
}

func (c *Curve) ySquared(x *big.Int) *big.Int {
	n := new(big.Int).Mul(x, x)
	return n.Add(n, c.A).Mul(n, x).Add(n, c.B).Mod(n, c.P)
}
