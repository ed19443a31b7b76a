package mediatype_test

import (
	"fmt"
	"log"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/mediatype"
)

func ExampleParse() {
	t, framing, err := mediatype.Parse(`application/cose-c509-cert; Usage="chain"`)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(t == mediatype.Chain, framing == c509.Draft19)
	fmt.Println(t.ContentFormat(), t)
	// Output:
	// true true
	// 301 application/cose-c509+cbor; usage=chain
}
