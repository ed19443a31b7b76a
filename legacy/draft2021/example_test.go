package draft2021_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/legacy/draft2021"
)

// A type 1 certificate moves to C509 by way of its DER, and keeps its signature.
func Example() {
	data, _ := hex.DecodeString("014301f50d6b52464320746573742043411a5e0be1001a60189600460123456789ab01" +
		"582102b1216ab96e5b3b3340f5bdf02e693f16213a04525ed44450b1019c2dfd3838ab0100" +
		"5840445d798c90e7f500dc747a654cec6cfa6f037276e14e52ed07fc16294c84660d" +
		"5a33985dfbd4bfdd6d4acf3804c3d46ebf3b7fa62640674fc0354fa056dbaea6")
	old, err := draft2021.Parse(data)
	if err != nil {
		log.Fatal(err)
	}
	der, err := old.DER()
	if err != nil {
		log.Fatal(err)
	}
	current, err := c509.FromDER(der)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(old.Subject())
	fmt.Println(len(data), "bytes in 2021,", len(der), "in X.509,", len(current.Bytes(c509.Draft19)), "in C509")
	// Output:
	// CN=01-23-45-FF-FE-67-89-AB
	// 138 bytes in 2021, 314 in X.509, 140 in C509
}
