package trust

import (
	"crypto/x509"

	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/chain"
	"github.com/goc509/go-c509/internal/cosealg"
)

// Usage is the act that a key is trusted for.
type Usage int

const (
	// Signing needs the key usage digitalSignature, or no keyUsage extension.
	Signing Usage = iota
	// KeyAgreement needs the key usage keyAgreement, or no keyUsage extension.
	KeyAgreement
)

func (u Usage) keyUsage() x509.KeyUsage {
	if u == KeyAgreement {
		return x509.KeyUsageKeyAgreement
	}
	return x509.KeyUsageDigitalSignature
}

// An Identity is a leaf with a valid path. Only a [Resolver] makes one. It says
// who someone is; what they may do is for the application to decide.
type Identity struct{ path *chain.Path }

// Leaf returns the certificate of the identity.
func (id *Identity) Leaf() *c509.Certificate { return id.path.Leaf() }

// Path returns the path that it was validated by.
func (id *Identity) Path() *chain.Path { return id.path }

// Verifier returns a go-cose verifier for the leaf's key. It refuses a leaf that
// may not sign, and an algorithm that does not fit the key's curve or type.
func (id *Identity) Verifier(alg cose.Algorithm) (cose.Verifier, error) {
	if err := id.path.CheckKeyUsage(Signing.keyUsage()); err != nil {
		return nil, err
	}
	key, err := id.Leaf().PublicKey()
	if err != nil {
		return nil, id.blame(err)
	}
	verifier, err := cosealg.NewVerifier(alg, key)
	if err != nil {
		return nil, id.blame(err)
	}
	return verifier, nil
}

func (id *Identity) blame(err error) error {
	return &chain.Error{Certificate: id.Leaf(), Subject: id.Leaf().Subject(), Err: err}
}

// String returns the leaf's subject, safe to print. For an empty subject it
// returns the first alternative name.
func (id *Identity) String() string {
	subject := id.Leaf().Subject()
	if names, _ := id.Leaf().Extensions().SubjectAltNames(); subject.IsEmpty() && len(names) > 0 {
		return names[0].String()
	}
	return subject.String()
}
