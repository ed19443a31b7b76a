package c509_test

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"log"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

func ExampleFromDER() {
	der := vectors.Draft19()[0].DER
	cert, err := c509.FromDER(der)
	if err != nil {
		log.Fatal(err)
	}
	restored, err := cert.DER()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(der), "bytes became", len(cert.Bytes(c509.Draft19)))
	fmt.Println("restored exactly:", bytes.Equal(restored, der))
	// Output:
	// 316 bytes became 140
	// restored exactly: true
}

func ExampleParse() {
	cert, err := c509.Parse(vectors.Draft19()[0].Native)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cert.Type(), "by", cert.Issuer(), "with", cert.SignatureAlgorithm())
	fmt.Println(cert.Subject(), "until", cert.NotAfter().Format(time.DateOnly))
	// Output:
	// natively signed by CN=RFC test CA with ECDSA with SHA-256
	// CN=01-23-45-FF-FE-67-89-AB until 2026-01-01
}

func ExampleIssuer_Issue() {
	caPublic, caKey, _ := ed25519.GenerateKey(nil)
	devicePublic, _, _ := ed25519.GenerateKey(nil)
	caName, _ := c509.ParseName("CN=Example CA")
	deviceName, _ := c509.ParseName("CN=sensor-7")

	ca, err := c509.SelfSign(c509.Template{Subject: caName, CA: true, NotAfter: c509.NoExpiry()}, caKey)
	if err != nil {
		log.Fatal(err)
	}
	issuer, err := c509.NewIssuer(ca, caKey)
	if err != nil {
		log.Fatal(err)
	}
	device, err := issuer.Issue(c509.Template{Subject: deviceName, PublicKey: devicePublic, NotAfter: time.Now().AddDate(1, 0, 0)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(device.Subject(), "signed by", device.Issuer(), device.CheckSignature(caPublic) == nil)
	// Output: CN=sensor-7 signed by CN=Example CA true
}

func ExampleParseName() {
	a, _ := c509.ParseName("/O=Example/CN=Sensor 7")
	b, _ := c509.ParseName("cn=SENSOR  7, o=example")
	fmt.Println(a, a.Equal(b))
	// Output: CN=Sensor 7,O=Example true
}
