package csr_test

import (
	"crypto/ed25519"
	"fmt"
	"log"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/csr"
)

// A device asks for a certificate, and a CA issues it.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}

	// On the device:
	_, deviceKey, err := ed25519.GenerateKey(nil)
	check(err)
	subject, err := c509.ParseName("CN=sensor-7")
	check(err)
	request, err := csr.Create(csr.Spec{Subject: subject}, deviceKey)
	check(err)
	data, err := request.MarshalCBOR()
	check(err)

	// At the CA, once it knows that the sender is sensor-7:
	_, caKey, err := ed25519.GenerateKey(nil)
	check(err)
	caName, err := c509.ParseName("CN=Example CA")
	check(err)
	received, err := csr.Parse(data)
	check(err)
	check(received.CheckSignature())
	template, err := received.CertificateTemplate()
	check(err)
	template.NotAfter = time.Now().AddDate(1, 0, 0)
	cert, err := (&c509.Issuer{Name: caName, Key: caKey}).Issue(template)
	check(err)

	fmt.Println(received, "in", len(data), "bytes")
	fmt.Println(cert.Subject(), "from", cert.Issuer())
	// Output:
	// request for "CN=sensor-7" in 114 bytes
	// CN=sensor-7 from CN=Example CA
}
