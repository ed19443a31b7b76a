package edhoc

import (
	"crypto"
	"slices"

	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/internal/aead"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/sig"
	"github.com/goc509/go-c509/trust"
)

// Method says how each side authenticates (section 3.2): with a signature or with a
// static Diffie-Hellman key, the Initiator's first.
type Method int

const (
	SignSign     Method = 0
	SignStatic   Method = 1
	StaticSign   Method = 2
	StaticStatic Method = 3
)

// A role is a side of the exchange, by its bit in a Method.
type role Method

const (
	initiator role = 2
	responder role = 1
)

func (m Method) usage(r role) trust.Usage {
	if m&Method(r) != 0 {
		return trust.KeyAgreement
	}
	return trust.Signing
}

// Suite is a cipher suite (section 10.2): 0 to 6, 24, or 25, which needs the
// import of c509/extalg.
//
//	suite    key exchange  signature  cipher, and MAC length
//	0, 1     X25519        Ed25519    AES-CCM; 8, 16
//	2, 3     P-256         P-256      AES-CCM; 8, 16
//	4        X25519        Ed25519    ChaCha20-Poly1305
//	5        P-256         P-256      ChaCha20-Poly1305
//	6        X25519        P-256      A128GCM
//	24       P-384         P-384      A256GCM
//	25       X448          Ed448      ChaCha20-Poly1305
type Suite int

type suite struct {
	id          Suite
	aead        *aead.Algorithm
	hash        hash
	macLength   int
	curve       int64 // the C509 key algorithm of ephemeral and static keys
	signingKey  int64 // that of signature keys
	signature   cose.Algorithm
	application cose.Algorithm // the AEAD for OSCORE, whose hash is always that above
}

var (
	sha256   = hash{certhash.SHA256, crypto.SHA256, 32}
	sha384   = hash{certhash.SHA384, crypto.SHA384, 48}
	shake256 = hash{certhash.SHAKE256, 0, 64}
)

var suites = []suite{
	{0, aead.ByID(10), sha256, 8, registry.X25519, registry.Ed25519, cose.AlgorithmEdDSA, 10},
	{1, aead.ByID(30), sha256, 16, registry.X25519, registry.Ed25519, cose.AlgorithmEdDSA, 10},
	{2, aead.ByID(10), sha256, 8, registry.P256, registry.P256, cose.AlgorithmES256, 10},
	{3, aead.ByID(30), sha256, 16, registry.P256, registry.P256, cose.AlgorithmES256, 10},
	{4, aead.ByID(24), sha256, 16, registry.X25519, registry.Ed25519, cose.AlgorithmEdDSA, 24},
	{5, aead.ByID(24), sha256, 16, registry.P256, registry.P256, cose.AlgorithmES256, 24},
	{6, aead.ByID(1), sha256, 16, registry.X25519, registry.P256, cose.AlgorithmES256, 1},
	{24, aead.ByID(3), sha384, 16, registry.P384, registry.P384, cose.AlgorithmES384, 3},
	{25, aead.ByID(24), shake256, 16, registry.X448, registry.Ed448, cose.AlgorithmEdDSA, 24},
}

func suiteByID(id Suite) *suite {
	if i := slices.IndexFunc(suites, func(s suite) bool { return s.id == id }); i >= 0 {
		return &suites[i]
	}
	return nil
}

// takes reports whether a key is of the kind that the suite uses for a usage.
func (s *suite) takes(key sig.Key, usage trust.Usage) bool {
	if usage == trust.KeyAgreement {
		return key.Is(s.curve)
	}
	return key.Is(s.signingKey)
}
