package trust_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"log"

	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/bag"
	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/headers"
	"github.com/goc509/go-c509/trust"
)

// A message that was built with go-cose names its signer by a kid.
func ExampleResolver_Resolve() {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	subject, _ := c509.ParseName("CN=sensor")
	cert, _ := c509.SelfSign(c509.Template{Subject: subject, PublicKey: key.Public(), NotAfter: c509.NoExpiry()}, key)
	signer, _ := cose.NewSigner(cose.AlgorithmES256, key)
	message := cose.Sign1Message{Payload: []byte("21.5")}
	message.Headers.Protected = cose.ProtectedHeader{cose.HeaderLabelKeyID: []byte{7}}
	if err := message.Sign(rand.Reader, nil, signer); err != nil {
		log.Fatal(err)
	}

	store := bag.New()
	store.Assign([]byte{7}, cert)
	resolver, err := trust.NewResolver(trust.Config{Pins: []*c509.Certificate{cert}, Store: store})
	if err != nil {
		log.Fatal(err)
	}
	refs, err := headers.Get(&message.Headers)
	if err != nil {
		log.Fatal(err)
	}
	id, err := resolver.Resolve(context.Background(), refs, trust.Signing, func(id *trust.Identity) error {
		verifier, err := id.Verifier(cose.AlgorithmES256)
		if err != nil {
			return err
		}
		return message.Verify(nil, verifier)
	})
	fmt.Println(id, err)
	// Output: CN=sensor <nil>
}
