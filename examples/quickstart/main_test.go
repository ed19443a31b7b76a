package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestOutputNamesTheSignerAndShowsTheSaving(t *testing.T) {
	var out strings.Builder
	if err := run(&out); err != nil {
		t.Fatal(err)
	}
	var compact, classic int
	_, err := fmt.Sscanf(out.String(), `verified "temperature: 21.5" from CN=01-23-45-FF-FE-67-89-AB
with c5c (C509): %d bytes
with x5chain (X.509): %d bytes
`, &compact, &classic)
	const signaturesAndKey = 64 + 64 + 33
	if err != nil || compact < signaturesAndKey || classic-compact < 150 {
		t.Errorf("%v in:\n%s", err, &out)
	}
}
