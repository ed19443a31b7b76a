package certhash_test

import (
	"fmt"
	"log"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/vectors"
)

func Example() {
	cert, err := c509.Parse(vectors.Draft19()[0].Native)
	if err != nil {
		log.Fatal(err)
	}
	for _, framing := range []c509.Framing{c509.Draft19, c509.Draft21} {
		thumbprint, err := certhash.Of(cert, certhash.SHA256_64, framing)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(thumbprint, thumbprint.Matches(cert))
	}
	// Output:
	// SHA-256/64 714ae54deeee84a9 true
	// SHA-256/64 3d32f40d1de1d17e true
}
