package c509_test

import (
	"errors"
	"testing"

	"github.com/goc509/go-c509/c509"
)

func TestParseGeneralNameInvertsString(t *testing.T) {
	for text, want := range map[string]string{
		"dns:example.com":            "DNS:example.com",
		"ip:192.0.2.1":               "IP:192.0.2.1",
		"IP:2001:DB8:0::1":           "IP:2001:db8::1",
		`EMAIL:\"a\"@example.com`:    `email:\"a\"@example.com`,
		"uri:coap://example.com:1/x": "URI:coap://example.com:1/x",
		"mac:00-00-5E-00-53-01":      "MAC:00:00:5e:00:53:01",
		"rid:1.2.3":                  "RID:1.2.3",
		"DIRNAME:CN=a,O=b":           "dirName:CN=a,O=b",
	} {
		if got, err := c509.ParseGeneralName(text); err != nil || got.String() != want {
			t.Errorf("%s: got %v, %v; want %s", text, got, err, want)
		}
	}
	for _, text := range []string{"", "DNS", "example.com", "DNS:", "DNS:a b", "DNS:ü.example", `DNS:a\`, `DNS:a\n`,
		"IP:192.0.2", "IP:fe80::1%eth0", "IP:192.0.2.0/24", "MAC:00:00", "RID:x", "dirName:", "dirName:x", "otherName:1"} {
		if got, err := c509.ParseGeneralName(text); !errors.Is(err, c509.ErrMalformed) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}
