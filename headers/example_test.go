package headers_test

import (
	"fmt"
	"log"

	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/headers"
)

func Example() {
	var message cose.Sign1Message
	if err := headers.SetURI(&message.Headers, "https://example.com/sensor.c509"); err != nil {
		log.Fatal(err)
	}
	refs, err := headers.Get(&message.Headers)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(refs.URI, refs.Protected.URI)
	// Output: https://example.com/sensor.c509 true
}
