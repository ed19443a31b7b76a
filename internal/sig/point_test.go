package sig_test

import (
	"crypto/ecdsa"
	"math/big"
	"testing"

	"github.com/goc509/go-c509/internal/curve"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/sig"
)

func TestADecompressedKeyIsTheOneThatCryptoECDSAParses(t *testing.T) {
	for _, id := range []int64{registry.P256, registry.P384, registry.P521} {
		c, points := curve.ByID(id), 0
		// From x = 0, which needs no word, to an x that needs them all.
		for bits := 0; bits < c.Std.Params().BitSize; bits += 3 {
			x := new(big.Int).Lsh(big.NewInt(1), uint(bits))
			point := c.Decompress(x.Sub(x, big.NewInt(1)).FillBytes(make([]byte, c.Size)), bits%2 == 1)
			if point == nil {
				continue
			}
			points++
			want, err := ecdsa.ParseUncompressedPublicKey(c.Std, point)
			if err != nil || !sig.DecompressedKey(c, point).Equal(want) {
				t.Errorf("%x: the keys differ (%v)", point, err)
			}
		}
		if points < 20 {
			t.Errorf("%s: only %d points", c.Std.Params().Name, points)
		}
	}
}
