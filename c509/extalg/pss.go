package extalg

import (
	"bytes"
	"crypto"
	"crypto/sha3"
	"crypto/subtle"
	"math/big"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/sig"
)

// A pssSHAKE is RSASSA-PSS with one SHAKE as both hash and mask generation
// function (RFC 8692, section 4.1.1). It handles public values only.
type pssSHAKE struct {
	shake func(data []byte, length int) []byte
	size  int // of the hash and of the salt
}

var (
	pssSHAKE128 = pssSHAKE{sha3.SumSHAKE128, 32}
	pssSHAKE256 = pssSHAKE{sha3.SumSHAKE256, 64}
)

// verify follows RFC 8017, section 8.1.2.
func (p pssSHAKE) verify(key crypto.PublicKey, message, signature []byte) error {
	k, err := sig.RSAKey(key)
	if err != nil {
		return err
	}
	// crypto/rsa refuses these too. Under an exponent of 1 anyone can sign.
	if k.E < 3 || k.E&1 == 0 || k.N.Bit(0) == 0 {
		return c509.ErrSignature
	}
	s := new(big.Int).SetBytes(signature)
	if len(signature) != k.Size() || s.Cmp(k.N) >= 0 {
		return c509.ErrSignature
	}
	m, bits := s.Exp(s, big.NewInt(int64(k.E)), k.N), k.N.BitLen()-1
	if m.BitLen() > bits {
		return c509.ErrSignature
	}
	return sig.Verdict(p.consistent(message, m.FillBytes(make([]byte, (bits+7)/8)), bits))
}

// consistent is EMSA-PSS-VERIFY (RFC 8017, section 9.1.2). It overwrites encoded.
func (p pssSHAKE) consistent(message, encoded []byte, bits int) bool {
	last := len(encoded) - 1
	padding := last - 2*p.size - 1
	if padding < 0 || encoded[last] != 0xbc {
		return false
	}
	block, hash := encoded[:last-p.size], encoded[last-p.size:last]
	subtle.XORBytes(block, block, p.shake(hash, len(block)))
	block[0] &= 0xff >> (8*len(encoded) - bits)
	salt, ok := bytes.CutPrefix(block, append(make([]byte, padding), 1))
	return ok && bytes.Equal(hash, p.shake(slices.Concat(make([]byte, 8), p.shake(message, p.size), salt), p.size))
}
