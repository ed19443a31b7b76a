// Quickstart creates a CA and a device, signs a message as the device, verifies
// it against the CA, and compares its size with the same message under X.509.
package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/cosec5"
	"github.com/goc509/go-c509/trust"
)

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	root, device, key, err := newPKI()
	if err != nil {
		return err
	}
	payload := []byte("temperature: 21.5")

	// On the device.
	signer, err := cosec5.NewSigner(key, []*c509.Certificate{device})
	if err != nil {
		return err
	}
	message, err := signer.Sign(payload)
	if err != nil {
		return err
	}

	// On the gateway, which knows only the root.
	verifier, err := cosec5.NewVerifier(trust.Config{Roots: []*c509.Certificate{root}})
	if err != nil {
		return err
	}
	got, err := verifier.Verify(context.Background(), message)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "verified %q from %v\n", got.Payload, got.Signer)

	classic, err := signWithX5Chain(key, device, payload)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "with c5c (C509):      %d bytes\n", len(message))
	fmt.Fprintf(out, "with x5chain (X.509): %d bytes\n", len(classic))
	return nil
}

// newPKI returns a root, and a device's certificate and key.
func newPKI() (root, device *c509.Certificate, deviceKey *ecdsa.PrivateKey, err error) {
	rootKey, template, err := newSubject("CN=Example CA")
	if err != nil {
		return nil, nil, nil, err
	}
	template.CA = true
	if root, err = c509.SelfSign(template, rootKey); err != nil {
		return nil, nil, nil, err
	}
	issuer, err := c509.NewIssuer(root, rootKey)
	if err != nil {
		return nil, nil, nil, err
	}
	if deviceKey, template, err = newSubject("CN=01-23-45-FF-FE-67-89-AB"); err != nil {
		return nil, nil, nil, err
	}
	device, err = issuer.Issue(template)
	return root, device, deviceKey, err
}

func newSubject(name string) (*ecdsa.PrivateKey, c509.Template, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, c509.Template{}, err
	}
	subject, err := c509.ParseName(name)
	// Re-encoded rather than native, so that there is an X.509 form to compare with.
	return key, c509.Template{Type: c509.Reencoded, Subject: subject, PublicKey: key.Public(), NotAfter: time.Now().AddDate(1, 0, 0)}, err
}

// signWithX5Chain signs the same payload with plain go-cose, under the same
// certificate in DER.
func signWithX5Chain(key *ecdsa.PrivateKey, cert *c509.Certificate, payload []byte) ([]byte, error) {
	der, err := cert.DER()
	if err != nil {
		return nil, err
	}
	signer, err := cose.NewSigner(cose.AlgorithmES256, key)
	if err != nil {
		return nil, err
	}
	headers := cose.Headers{Protected: cose.ProtectedHeader{cose.HeaderLabelX5Chain: der}}
	return cose.Sign1(rand.Reader, signer, headers, payload, nil)
}
