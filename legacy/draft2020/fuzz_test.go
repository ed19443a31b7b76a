package draft2020_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"reflect"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/legacy/draft2020"
	"github.com/goc509/go-c509/vectors"
)

func FuzzCertificatesConvertExactlyAndHaveOneMeaning(f *testing.F) {
	der, type1, type0, _ := example()
	seeds := [][]byte{der, type1, type0, corrected(type1), corrected(type0), vectors.Draft19()[0].DER}
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if cert, err := draft2020.FromDER(data); accepted(t, err) {
			if restored := must(must(draft2020.Parse(cert.Bytes())).DER()); !bytes.Equal(restored, data) {
				t.Errorf("restored as %x", restored)
			}
		}

		cert, err := draft2020.Parse(data)
		if !accepted(t, err) {
			return
		}
		if !bytes.Equal(cert.Bytes(), data) {
			t.Errorf("written as %x", cert.Bytes())
		}
		want := meaning(cert)
		der, err := cert.DER()
		if !accepted(t, err) {
			return
		}
		other, err := draft2020.FromDER(der)
		if err != nil {
			t.Fatalf("%x restores DER that does not convert: %v", data, err)
		}
		if got := meaning(other); !reflect.DeepEqual(got, want) {
			t.Errorf("one signature, two meanings:\n%v\n%v", got, want)
		}
		if std, err := x509.ParseCertificate(der); err == nil && (std.SerialNumber.Cmp(cert.SerialNumber()) != 0 ||
			!std.NotBefore.Equal(cert.NotBefore()) || !std.NotAfter.Equal(cert.NotAfter()) ||
			!bytes.Equal(std.RawSubject, must(cert.Subject().DER())) || len(std.Extensions) != len(cert.Extensions())) {
			t.Errorf("crypto/x509 reads %x differently", der)
		}
	})
}

func accepted(t *testing.T, err error) bool {
	t.Helper()
	if err != nil && !errors.Is(err, c509.ErrMalformed) && !errors.Is(err, c509.ErrNotExpressible) &&
		!errors.Is(err, c509.ErrLimit) && !errors.Is(err, c509.ErrUnsupported) {
		t.Errorf("a refusal without a documented cause: %v", err)
	}
	return err == nil
}

// meaning is all that a relying party can learn from a certificate.
func meaning(c *draft2020.Certificate) []any {
	key, _ := c.PublicKey()
	info, _ := x509.MarshalPKIXPublicKey(key)
	return []any{c.SerialNumber().String(), c.Issuer().Key(), c.Subject().Key(), c.Subject().String(),
		c.NotBefore().Unix(), c.NotAfter().Unix(), info, c.Extensions()}
}
