package cosec5_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"log"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/cosec5"
	"github.com/goc509/go-c509/privkey"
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

func ExampleSender() {
	ctx := context.Background()
	enroll := func(name string) (*privkey.Key, []*c509.Certificate) {
		key, _ := privkey.Generate("P-256")
		subject, _ := c509.ParseName(name)
		cert, err := c509.SelfSign(c509.Template{
			Subject: subject, PublicKey: key.Public(), NotAfter: c509.NoExpiry(), KeyUsage: x509.KeyUsageKeyAgreement,
		}, key)
		if err != nil {
			log.Fatal(err)
		}
		return key, []*c509.Certificate{cert}
	}
	sensorKey, sensorCerts := enroll("CN=sensor")
	gatewayKey, gatewayCerts := enroll("CN=gateway")

	// The sensor validates the gateway's certificate, and encrypts to it.
	resolver, err := trust.NewResolver(trust.Config{Pins: gatewayCerts})
	if err != nil {
		log.Fatal(err)
	}
	gateway, err := resolver.Validate(ctx, trust.KeyAgreement, gatewayCerts[0])
	if err != nil {
		log.Fatal(err)
	}
	sender, err := cosec5.NewSender(sensorKey, sensorCerts)
	if err != nil {
		log.Fatal(err)
	}
	message, err := sender.Encrypt([]byte("21.5"), []cosec5.Recipient{{Identity: gateway}})
	if err != nil {
		log.Fatal(err)
	}

	// The gateway decrypts, and learns who sent the message.
	receiver, err := cosec5.NewReceiver(gatewayKey, gatewayCerts, trust.Config{Pins: sensorCerts})
	if err != nil {
		log.Fatal(err)
	}
	got, err := receiver.Decrypt(ctx, message)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s from %v\n", got.Payload, got.Sender)
	// Output: 21.5 from CN=sensor
}
