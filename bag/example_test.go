package bag_test

import (
	"context"
	"fmt"
	"log"

	"github.com/goc509/go-c509/bag"
	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

func Example() {
	device, err := c509.Parse(vectors.Draft19()[0].Native)
	if err != nil {
		log.Fatal(err)
	}
	known := bag.New(device, device)
	known.Assign([]byte{7}, device)

	found, err := known.ByKeyID(context.Background(), []byte{7})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(known.Len(), found[0].Subject())
	// Output: 1 CN=01-23-45-FF-FE-67-89-AB
}
