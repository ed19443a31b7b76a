package draft2020_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/legacy/draft2020"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func Example() {
	caKey := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	deviceKey := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	issued := must(draft2020.Issue(c509.Template{
		Subject:   must(c509.ParseName("CN=01-23-45-FF-FE-67-89-AB")),
		PublicKey: deviceKey.Public(),
		NotBefore: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC),
		NotAfter:  time.Date(2036, 1, 1, 0, 0, 0, 0, time.UTC),
	}, &c509.Issuer{Name: must(c509.ParseName("CN=Factory CA")), Key: caKey}))

	cert := must(draft2020.Parse(issued.Bytes()))
	fmt.Println(cert.Subject(), "in", len(cert.Bytes()), "bytes")
	fmt.Println("signature good:", cert.CheckSignature(caKey.Public()) == nil)
	_, err := cert.DER()
	fmt.Println(err)
	// Output:
	// CN=01-23-45-FF-FE-67-89-AB in 144 bytes
	// signature good: true
	// no X.509 form (natively-signed): the signature covers the CBOR of the 2020 profile, so the certificate must be issued again
}
