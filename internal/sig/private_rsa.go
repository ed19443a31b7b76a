package sig

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/subtle"
	"crypto/x509"
	"fmt"
	"math/big"
	"slices"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
)

// RSAParts are the magnitudes of n, e, d, p, q, dP, dQ and qInv.
type RSAParts [8][]byte

var errMultiPrime = fmt.Errorf("%w: RSA with more than two primes", fault.ErrUnsupported)

// SplitRSA reads an RSAPrivateKey (RFC 8017, appendix A.1.2).
func SplitRSA(octets []byte) (parts RSAParts, err error) {
	outer := der.NewReader(octets)
	r := outer.Last(der.Sequence)
	version := r.Uint(der.Integer)
	for i := range parts {
		parts[i] = r.Unsigned(der.Integer)
	}
	if version == 1 && r.Peek(der.Sequence) {
		return RSAParts{}, errMultiPrime
	}
	if !r.End() || version != 0 {
		return RSAParts{}, BadPrivateKey("not a DER RSAPrivateKey")
	}
	return parts, nil
}

// DER is the inverse of SplitRSA.
func (parts RSAParts) DER() []byte {
	var w der.Writer
	fields := w.Open(der.Sequence)
	w.Uint(der.Integer, 0)
	for _, part := range parts {
		w.Unsigned(der.Integer, part)
	}
	w.Close(fields)
	return w.Out
}

func rsaGenerator(bits int) Generator {
	return Generator{fmt.Sprint("rsa", bits), func() (PrivateKey, error) { return rsa.GenerateKey(rand.Reader, bits) }}
}

func parsePrivateRSA(octets []byte) (PrivateKey, error) {
	parts, err := SplitRSA(octets)
	if err != nil {
		return nil, err
	}
	public, err := parseRSA(rsaPublicKey(parts[0], parts[1]))
	if err != nil {
		return nil, err
	}
	number := func(i int) *big.Int { return new(big.Int).SetBytes(parts[i]) }
	key, err := completeRSA(public.(*rsa.PublicKey), number(2), number(3), number(4))
	if err != nil {
		return nil, err
	}
	if subtle.ConstantTimeCompare(x509.MarshalPKCS1PrivateKey(key), octets) != 1 {
		return nil, BadPrivateKey("dP, dQ or qInv does not follow from the rest of the RSA key")
	}
	return key, nil
}

func rsaPublicKey(n, e []byte) []byte {
	var w der.Writer
	w.Unsigned(der.Integer, n)
	w.Unsigned(der.Integer, e)
	return der.Wrap(der.Sequence, w.Out)
}

// completeRSA derives the CRT values afresh. That ties d to them, and leaves a
// caller's key as it was.
func completeRSA(public *rsa.PublicKey, d, p, q *big.Int) (*rsa.PrivateKey, error) {
	if _, err := RSAKey(public); err != nil {
		return nil, err
	}
	// This also bounds the work that a hostile key can cause.
	outOfRange := func(n *big.Int) bool { return n == nil || n.Sign() <= 0 || n.Cmp(public.N) >= 0 }
	if slices.ContainsFunc([]*big.Int{d, p, q}, outOfRange) {
		return nil, BadPrivateKey("d, p or q of the RSA key is missing or out of range")
	}
	key := &rsa.PrivateKey{PublicKey: *public, D: d, Primes: []*big.Int{p, q}}
	key.Precompute()
	if err := key.Validate(); err != nil {
		return nil, BadPrivateKey("the parts of the RSA key disagree (%v)", err)
	}
	return key, nil
}

func marshalPrivateRSA(key crypto.PrivateKey) ([]byte, error) {
	k, ok := key.(*rsa.PrivateKey)
	switch {
	case !ok || k == nil:
		return nil, nil
	case len(k.Primes) > 2:
		return nil, errMultiPrime
	case len(k.Primes) < 2 || k.N == nil:
		return nil, BadPrivateKey("a part of the RSA key is missing")
	}
	complete, err := completeRSA(&k.PublicKey, k.D, k.Primes[0], k.Primes[1])
	if err != nil {
		return nil, err
	}
	return x509.MarshalPKCS1PrivateKey(complete), nil
}
