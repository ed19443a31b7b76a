package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestOutputNamesThePeersAndShowsTheSizes(t *testing.T) {
	var out strings.Builder
	if err := run(&out); err != nil {
		t.Fatal(err)
	}
	// The rows for kid and x5t are those of RFC 9528, table 1. The label of c5t
	// takes one byte less than that of x5t.
	var c5c, x5chain [3]int
	_, err := fmt.Sscanf(out.String(), `the device authenticated CN=gateway.example
the gateway authenticated CN=01-23-45-FF-FE-67-89-AB
both have the same OSCORE master secret

bytes message_1 message_2 message_3 total
C509 by value (c5c) 37 %d %d %d
C509 by hash (c5t) 37 57 32 126
C509 by kid 37 45 19 101
X.509 by value (x5chain) 37 %d %d %d
X.509 by hash (x5t) 37 58 33 128
`, &c5c[0], &c5c[1], &c5c[2], &x5chain[0], &x5chain[1], &x5chain[2])
	const signatureAndKey = 64 + 33
	if err != nil || c5c[1] < 19+signatureAndKey || c5c[2] != 37+c5c[0]+c5c[1] || x5chain[2]-c5c[2] < 300 {
		t.Errorf("%v in:\n%s", err, &out)
	}
}
