package crl_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"log"
	"math/big"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/chain"
	"github.com/goc509/go-c509/chain/crl"
)

func Example() {
	today := time.Date(2030, 6, 1, 0, 0, 0, 0, time.UTC)
	root, sensor, crlDER := revokedSensor(today)

	list, err := crl.Parse(crlDER)
	if err != nil {
		log.Fatal(err)
	}
	checker := crl.NewChecker(list)
	validator, err := chain.NewValidator(chain.Config{
		Roots: []*c509.Certificate{root},
		Rules: chain.Rules{Revocation: checker, Now: func() time.Time { return today }},
	})
	if err != nil {
		log.Fatal(err)
	}
	_, err = validator.Validate(context.Background(), sensor)
	fmt.Println(err)

	checker.Replace() // without a list, no certificate passes
	_, err = validator.Validate(context.Background(), sensor)
	fmt.Println(err)
	// Output:
	// certificate "CN=sensor-7" (serial 7): revoked on 2030-06-01T00:00:00Z (keyCompromise), by CRL 1 of "CN=Example CA"
	// certificate "CN=sensor-7" (serial 7): revocation status unknown: no CRL for certificates from "CN=Example CA"
}

// revokedSensor plays a CA that issues a native certificate and revokes it.
func revokedSensor(today time.Time) (root, sensor *c509.Certificate, crlDER []byte) {
	_, key, _ := ed25519.GenerateKey(nil)
	sensorKey, _, _ := ed25519.GenerateKey(nil)
	root = must(c509.SelfSign(c509.Template{
		Subject: must(c509.ParseName("CN=Example CA")), CA: true, NotBefore: today, NotAfter: c509.NoExpiry(),
	}, key))
	issuer := must(c509.NewIssuer(root, key))
	sensor = must(issuer.Issue(c509.Template{
		Subject: must(c509.ParseName("CN=sensor-7")), SerialNumber: big.NewInt(7), PublicKey: sensorKey,
		NotBefore: today, NotAfter: c509.NoExpiry(),
	}))

	// A native CA has no X.509 form, but crypto/x509 needs only these fields.
	signer := &x509.Certificate{RawSubject: must(issuer.Name.DER()), SubjectKeyId: issuer.KeyID, KeyUsage: x509.KeyUsageCRLSign}
	return root, sensor, must(x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
		Number: big.NewInt(1), ThisUpdate: today, NextUpdate: today.AddDate(0, 0, 7),
		RevokedCertificateEntries: []x509.RevocationListEntry{{SerialNumber: sensor.SerialNumber(), RevocationTime: today, ReasonCode: 1}},
	}, signer, key))
}
