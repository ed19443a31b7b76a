package sig

import (
	"crypto/ecdsa"
	"math/big"
	"math/bits"

	"github.com/goc509/go-c509/internal/curve"
)

// DecompressedKey returns the key for a point that c.Decompress gave, on a curve
// of the standard library. Decompressing has checked the point, so this only lays
// it out, in two thirds of the memory that ecdsa.ParseUncompressedPublicKey takes.
func DecompressedKey(c *curve.Curve, point []byte) *ecdsa.PublicKey {
	k := new(struct {
		public ecdsa.PublicKey
		x, y   big.Int
	})
	n := (8*c.Size + bits.UintSize - 1) / bits.UintSize
	words := make([]big.Word, 2*n)
	k.x.SetBits(words[:0:n]).SetBytes(point[1 : 1+c.Size])
	k.y.SetBits(words[n:n]).SetBytes(point[1+c.Size:])
	//lint:ignore SA1019 the risk is a point off the curve, and this one came from the curve
	k.public = ecdsa.PublicKey{Curve: c.Std, X: &k.x, Y: &k.y}
	return &k.public
}
