package tlsbind_test

import (
	"fmt"
	"log"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/tlsbind"
	"github.com/goc509/go-c509/vectors"
)

func Example() {
	cert, err := c509.FromDER(vectors.Draft19()[0].DER)
	if err != nil {
		log.Fatal(err)
	}

	// The server publishes a record and sends its certificate.
	record, err := tlsbind.NewTLSA(cert, tlsbind.DANEEE, tlsbind.SHA256, c509.Draft19)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("TLSA", record)
	body, err := tlsbind.Certificate13{Entries: []tlsbind.Entry{{Certificate: cert}}}.Marshal(c509.Draft19)
	if err != nil {
		log.Fatal(err)
	}

	// The client compares the two.
	message, err := tlsbind.ParseCertificate13(body)
	if err != nil {
		log.Fatal(err)
	}
	chain := message.Chain()
	fmt.Println(len(body), "bytes, match:", len(chain) > 0 && record.Matches(chain[0]))
	// Output:
	// TLSA 3 2 1 2e587d985d42e6808955b336ff20ee1a44ca21be3494c0d623facd9d69173a72
	// 149 bytes, match: true
}
