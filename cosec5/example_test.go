package cosec5_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"log"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/cosec5"
	"github.com/goc509/go-c509/trust"
)

func Example() {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	subject, _ := c509.ParseName("CN=sensor")
	cert, err := c509.SelfSign(c509.Template{Subject: subject, PublicKey: key.Public(), NotAfter: c509.NoExpiry()}, key)
	if err != nil {
		log.Fatal(err)
	}

	signer, err := cosec5.NewSigner(key, []*c509.Certificate{cert})
	if err != nil {
		log.Fatal(err)
	}
	message, err := signer.Sign([]byte("21.5"))
	if err != nil {
		log.Fatal(err)
	}

	// With a CA, set Roots instead of Pins.
	verifier, err := cosec5.NewVerifier(trust.Config{Pins: []*c509.Certificate{cert}})
	if err != nil {
		log.Fatal(err)
	}
	got, err := verifier.Verify(context.Background(), message)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s from %v\n", got.Payload, got.Signer)
	// Output: 21.5 from CN=sensor
}
