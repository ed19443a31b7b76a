package pemfmt_test

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"slices"
	"strings"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/pemfmt"
	"github.com/goc509/go-c509/vectors"
)

// a1Key returns [0, 1, ECPrivateKey] for a P-256 scalar, as in section 3.6.
func a1Key(scalar []byte) []byte {
	return slices.Concat([]byte{0x83, 0, 1, 0x58, 39, 0x30, 37, 2, 1, 1, 4, 32}, scalar)
}

func TestBundleHoldsAKeyAndItsOwnCertificate(t *testing.T) {
	keys, cert := vectors.A1Keys(), vectors.Draft19()[0].Native
	data := slices.Concat([]byte{0x82}, a1Key(keys.SubjectPrivate), []byte{0x58, 140}, cert)
	bundle, err := pemfmt.ParseBundle(data)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := bundle.MarshalCBOR(); err != nil || !bytes.Equal(got, data) {
		t.Errorf("got %x, %v", got, err)
	}
	if got, _ := bundle.Marshal(c509.Draft21); !bytes.HasSuffix(got, slices.Concat([]byte{0x58, 141, 0x8b}, cert)) {
		t.Errorf("draft 21: got %x", got)
	}
	file, err := pemfmt.Open(slices.Concat([]byte("\xd9\xd9\xf7\xda\x63\x74\x02\x33"), data))
	if err != nil || len(file) != 2 || file[0].Kind != pemfmt.PrivateKey || file[1].Kind != pemfmt.Certificate {
		t.Errorf("labelled: got %v, %v", file, err)
	}
	var shown string
	for _, verb := range []string{"%v", "%+v", "%#v", "%x", "%d", "%s"} {
		shown += fmt.Sprintf(strings.Repeat(verb, 3), bundle, *bundle, file)
	}
	for _, secret := range []string{fmt.Sprintf("%x", keys.SubjectPrivate[:6]), strings.Trim(fmt.Sprint(keys.SubjectPrivate[:6]), "[]")} {
		if strings.Contains(shown, secret) {
			t.Errorf("the secret shows in %s", shown)
		}
	}

	wrong := slices.Concat([]byte{0x82}, a1Key(keys.IssuerPrivate), []byte{0x58, 140}, cert)
	if _, err := pemfmt.Open(wrong); !errors.Is(err, c509.ErrKeyMismatch) {
		t.Errorf("another key: got %v", err)
	}
	alone := slices.Concat([]byte{0x82}, a1Key(keys.IssuerPrivate), []byte{0xf6})
	if bundle, err = pemfmt.ParseBundle(alone); err != nil {
		t.Fatal(err)
	}
	if got, _ := bundle.MarshalCBOR(); !bytes.Equal(got, alone) {
		t.Errorf("without certificates: got %x", got)
	}
}

func ExampleOpen() {
	pasted := fmt.Sprintf("% X", vectors.Draft19()[0].DER) // or PEM, or a file's bytes
	file, err := pemfmt.Open([]byte(pasted))
	if err != nil {
		log.Fatal(err)
	}
	certs, err := file.Certificates()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(certs[0].Subject())
	// Output: CN=01-23-45-FF-FE-67-89-AB
}
