package privkey_test

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/privkey"
)

func FuzzKeysSurviveEveryFormat(f *testing.F) {
	keys := []*privkey.Key{issuerKey(), must(privkey.New(must(rsa.GenerateKey(rand.Reader, 1024))))}
	for _, name := range []string{"p384", "ed25519", "x25519"} {
		keys = append(keys, must(privkey.Generate(name)))
	}
	for _, key := range keys {
		f.Add(must(key.MarshalCBOR()))
		f.Add(must(key.MarshalCOSE()))
		f.Add(must(key.PKCS8()))
	}
	f.Add(unhex("300d 020100 3004 06022a03 0402 0102")) // an algorithm that only passes through
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, parse := range []func([]byte) (*privkey.Key, error){privkey.Parse, privkey.FromPKCS8} {
			key, err := parse(data)
			if err == nil {
				wantSameKeyInEveryFormat(t, key, data)
			} else if !errors.Is(err, c509.ErrMalformed) && !errors.Is(err, c509.ErrUnsupported) &&
				!errors.Is(err, c509.ErrLimit) && !errors.Is(err, c509.ErrNotExpressible) {
				t.Errorf("a refusal without a documented cause: %v", err)
			}
		}
	})
}

func wantSameKeyInEveryFormat(t *testing.T, key *privkey.Key, data []byte) {
	want := must(key.MarshalCBOR())
	same := func(format string, again *privkey.Key, err error) {
		if err != nil || !bytes.Equal(must(again.MarshalCBOR()), want) {
			t.Errorf("%x: %s does not give the key back: %v", data, format, err)
		}
	}
	again, err := privkey.Parse(want)
	same("type 0", again, err)
	if cose, err := key.MarshalCOSE(); err == nil {
		again, err = privkey.Parse(cose)
		same("type 1", again, err)
	}
	der, err := key.PKCS8()
	if err != nil {
		wantError(t, "PKCS#8", err, c509.ErrNotExpressible)
		return
	}
	again, err = privkey.FromPKCS8(der)
	same("PKCS#8", again, err)
	if key.Public() == nil {
		wantError(t, "an unknown algorithm", errOf(key.Private()), c509.ErrUnsupported)
		return
	}
	type private = interface{ Public() crypto.PublicKey }
	public, known := x509.MarshalPKIXPublicKey(key.Public())
	if known != nil {
		return
	}
	if std, err := x509.ParsePKCS8PrivateKey(der); err != nil || !bytes.Equal(spki(std.(private).Public()), public) {
		t.Errorf("%x: crypto/x509 reads another key from what is written: %v", data, err)
	}
	if std, err := x509.ParsePKCS8PrivateKey(data); err == nil && !bytes.Equal(spki(std.(private).Public()), public) {
		t.Errorf("%x: crypto/x509 reads another key", data)
	}
}
