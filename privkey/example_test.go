package privkey_test

import (
	"fmt"
	"log"

	"github.com/goc509/go-c509/privkey"
)

func Example() {
	key, err := privkey.Generate("P-256")
	if err != nil {
		log.Fatal(err)
	}
	stored, err := key.MarshalCBOR()
	if err != nil {
		log.Fatal(err)
	}
	loaded, err := privkey.Parse(stored)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(loaded, "in", len(stored), "bytes")
	// Output: P-256 private key in 44 bytes
}
