package cxf_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/goc509/go-c509/legacy/cxf"
	"github.com/goc509/go-c509/vectors"
)

func Example() {
	der := vectors.Draft19()[0].DER
	compressed, err := cxf.Compress(der)
	if err != nil {
		log.Fatal(err)
	}
	restored, err := cxf.Decompress(compressed)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("smaller:", len(compressed) < len(der))
	fmt.Println("exact:", bytes.Equal(restored, der))
	// Output:
	// smaller: true
	// exact: true
}
