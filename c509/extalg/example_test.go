package extalg_test

import (
	"fmt"
	"log"

	"github.com/goc509/go-c509/c509"
	_ "github.com/goc509/go-c509/c509/extalg"
	"github.com/goc509/go-c509/privkey"
)

func Example() {
	key, err := privkey.Generate("ed448")
	if err != nil {
		log.Fatal(err)
	}
	subject, _ := c509.ParseName("CN=sensor")
	cert, err := c509.SelfSign(c509.Template{Subject: subject, NotAfter: c509.NoExpiry()}, key)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cert.SignatureAlgorithm(), cert.CheckSignature(key.Public()))
	// Output: Ed448 <nil>
}
