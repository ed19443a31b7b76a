package chain_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/chain"
	"github.com/goc509/go-c509/vectors"
)

// The draft's first example has no CA certificate, only the CA's name and key.
func Example() {
	device, err := c509.Parse(vectors.Draft19()[0].Native)
	if err != nil {
		log.Fatal(err)
	}
	name, _ := c509.ParseName("CN=RFC test CA")
	key, _ := ecdsa.ParseRawPrivateKey(elliptic.P256(), vectors.A1Keys().IssuerPrivate)
	anchor, err := chain.NewAnchor(name, key.Public())
	if err != nil {
		log.Fatal(err)
	}
	now := vectors.A1Time()
	validator, err := chain.NewValidator(chain.Config{
		Anchors: []*chain.Anchor{anchor},
		Rules:   chain.Rules{Now: func() time.Time { return now }},
	})
	if err != nil {
		log.Fatal(err)
	}

	path, err := validator.Validate(context.Background(), device)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(path.Leaf().Subject(), "under", path.Anchor().Name())

	now = now.AddDate(2, 0, 0)
	_, err = validator.Validate(context.Background(), device)
	fmt.Println("expired two years on:", errors.Is(err, chain.ErrExpired))
	// Output:
	// CN=01-23-45-FF-FE-67-89-AB under CN=RFC test CA
	// expired two years on: true
}
