package draft2020

import (
	"slices"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/curve"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
)

// An algorithmTable is one of the draft's registries, in the values of C509's.
type algorithmTable struct {
	what     string
	current  *registry.Table
	implicit int64   // the default, to which the draft gives no number
	numbered []int64 // by the draft's number
}

// Sections 9.2 and 9.3.
var (
	signatures = algorithmTable{"signature", registry.Signatures, registry.ECDSAWithSHA256, []int64{
		registry.ECDSAWithSHA384, registry.ECDSAWithSHA512, registry.ECDSAWithSHAKE128,
		registry.ECDSAWithSHAKE256, registry.Ed25519, registry.Ed448}}
	keys = algorithmTable{"key", registry.Keys, registry.P256, []int64{
		registry.P384, registry.P521, registry.X25519, registry.X448, registry.Ed25519, registry.Ed448}}
)

// find returns an algorithm and its number, which is -1 for the default.
func (t algorithmTable) find(identifier []byte) (*registry.Entry, int64, error) {
	if entry := t.current.ByDER(identifier); entry != nil {
		if n := slices.Index(t.numbered, entry.ID); n >= 0 || entry.ID == t.implicit {
			return entry, int64(n), nil
		}
	}
	return nil, 0, refuse(t.what+"-algorithm", "the draft has no %s algorithm %s", t.what, t.current.DescribeAlgorithm(identifier))
}

func (t algorithmTable) read(r *cursor.Reader) *registry.Entry {
	r.Field = t.what + " algorithm"
	n := r.Int()
	if n < 0 || n >= int64(len(t.numbered)) {
		r.Failf("%d is not in the draft's registry", n)
		return nil
	}
	return t.current.ByID(t.numbered[n])
}

// writeAlgorithms writes both numbers or neither, as the grammar demands.
func writeAlgorithms(w *cursor.Writer, signatureAlgorithm, keyAlgorithm []byte) (signer, key *registry.Entry, err error) {
	signer, s, err := signatures.find(signatureAlgorithm)
	if err != nil {
		return nil, nil, err
	}
	key, k, err := keys.find(keyAlgorithm)
	switch {
	case err != nil:
		return nil, nil, err
	case (s < 0) != (k < 0):
		return nil, nil, refuse("mixed-algorithms",
			"%s over a key of type %s needs both algorithms written, but the default one has no number", signer.Name, key.Name)
	case s >= 0:
		w.Int(s)
		w.Int(k)
	}
	return signer, key, nil
}

func readAlgorithms(r *cursor.Reader) (signer, key *registry.Entry) {
	if r.Peek() == cursor.End {
		return signatures.current.ByID(signatures.implicit), keys.current.ByID(keys.implicit)
	}
	return signatures.read(r), keys.read(r)
}

// The sizes of the keys and signatures that are written as X.509 has them.
var (
	keySizes       = map[int64]int{registry.X25519: 32, registry.X448: 56, registry.Ed25519: 32, registry.Ed448: 57}
	signatureSizes = map[int64]int{registry.Ed25519: 64, registry.Ed448: 114}
)

func writeKey(w *cursor.Writer, algorithm int64, key []byte) error {
	c := curve.ByID(algorithm)
	switch {
	case c == nil && len(key) == keySizes[algorithm]:
		w.Bytes(key)
	case c == nil:
		return refuse("bad-public-key", "the key has %d bytes, not %d", len(key), keySizes[algorithm])
	case c.Contains(key):
		w.Bytes(append([]byte{2 | key[len(key)-1]&1}, key[1:1+c.Size]...))
	case len(key) == 1+c.Size:
		return refuse("compressed-point", "the point is compressed in the DER, and decoding would make it whole")
	default:
		return refuse("bad-public-key", "the key is not a point on its curve")
	}
	return nil
}

func restoreKey(algorithm int64, key []byte) ([]byte, error) {
	c := curve.ByID(algorithm)
	if c == nil {
		if len(key) != keySizes[algorithm] {
			return nil, fault.Malformed("public key", "it has %d bytes, not %d", len(key), keySizes[algorithm])
		}
		return key, nil
	}
	if len(key) == 1+c.Size {
		if point := c.Uncompressed(key); point != nil {
			return point, nil
		}
	}
	return nil, fault.Malformed("public key", "it is not a compressed point on its curve")
}

// fixedECDSA returns r || s at the size of the profile's smallest curve that
// holds both, since a certificate does not name its issuer's curve. It returns
// nil if there is none.
func fixedECDSA(signature []byte) []byte {
	r, s, ok := der.ParseECDSA(signature)
	for _, width := range [...]int{32, 48, 66} {
		if ok && max(len(r), len(s)) <= width {
			return der.FixedECDSA(r, s, width)
		}
	}
	return nil
}

func writeSignature(w *cursor.Writer, algorithm int64, signature []byte) error {
	fits := len(signature) == signatureSizes[algorithm]
	if registry.IsFixedWidth(algorithm) {
		signature = fixedECDSA(signature)
		fits = signature != nil
	}
	if !fits {
		return refuse("bad-signature", "the signature does not have the form of its algorithm")
	}
	w.Bytes(signature)
	return nil
}

func restoreSignature(algorithm int64, signature []byte) ([]byte, error) {
	if registry.IsFixedWidth(algorithm) {
		var w der.Writer
		if w.ECDSA(signature); len(signature) > 0 && len(fixedECDSA(w.Out)) == len(signature) {
			return w.Out, nil
		}
	} else if len(signature) == signatureSizes[algorithm] {
		return signature, nil
	}
	return nil, fault.Malformed("signature", "%d bytes is the wrong size for it", len(signature))
}
