package draft2021_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"reflect"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/legacy/draft2021"
	"github.com/goc509/go-c509/vectors"
)

func FuzzCertificatesConvertExactlyAndHaveOneMeaning(f *testing.F) {
	seeds := [][]byte{a1.DER, a1.Type0, a1.Type1, append([]byte{0x8b}, a1.Type1...)}
	for _, e := range vectors.Draft19() {
		if cert, err := draft2021.FromDER(e.DER); err == nil {
			seeds = append(seeds, e.DER, cert.Bytes())
		}
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if cert, err := draft2021.FromDER(data); accepted(t, err) {
			if restored := must(must(draft2021.Parse(cert.Bytes())).DER()); !bytes.Equal(restored, data) {
				t.Errorf("restored as %x", restored)
			}
		}
		if list, err := draft2021.ParseList(data); accepted(t, err) {
			wantBytes(t, "list", must(draft2021.MarshalList(list)), data)
		}
		cert, err := draft2021.Parse(data)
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
		var opts []c509.Option
		if _, err := cert.PublicKey(); err != nil { // only a point on its curve can be compressed
			opts = append(opts, c509.Uncompressed)
		}
		other, err := draft2021.FromDER(der, opts...)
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
func meaning(c *draft2021.Certificate) []any {
	key, _ := c.PublicKey()
	info, _ := x509.MarshalPKIXPublicKey(key)
	return []any{c.SerialNumber().String(), c.Issuer().Key(), c.Subject().Key(), c.Subject().String(),
		c.NotBefore().Unix(), c.NotAfter().Unix(), info, c.Extensions()}
}
