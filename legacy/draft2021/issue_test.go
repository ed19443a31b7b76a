package draft2021_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"io"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/legacy/draft2021"
)

type countingSigner struct {
	crypto.Signer
	calls int
}

func (s *countingSigner) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	s.calls++
	return s.Signer.Sign(random, digest, opts)
}

func a1Template() c509.Template {
	return c509.Template{
		SerialNumber: big.NewInt(128269),
		Subject:      must(c509.ParseName("CN=01-23-45-FF-FE-67-89-AB")),
		PublicKey:    must(x509.ParseCertificate(a1.DER)).PublicKey,
		NotBefore:    time.Unix(1577836800, 0),
		NotAfter:     time.Unix(1612224000, 0),
	}
}

func TestIssuingSignsTheFieldsOfTheExampleOnce(t *testing.T) {
	for _, c := range []struct {
		key       crypto.Signer
		id        int
		algorithm x509.SignatureAlgorithm
	}{
		{issuerKey, 0, x509.ECDSAWithSHA256},
		{must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader)), 2, x509.ECDSAWithSHA512},
		{ed25519.NewKeyFromSeed(slices.Repeat([]byte{1}, 32)), 12, x509.PureEd25519},
		{must(rsa.GenerateKey(rand.Reader, 2048)), 23, x509.SHA256WithRSA},
	} {
		signer := &countingSigner{Signer: c.key}
		cert := must(draft2021.Issue(a1Template(), &c509.Issuer{Name: must(c509.ParseName("CN=RFC test CA,C=SE")), Key: signer}))
		items := split(cert.Bytes())
		signed := slices.Concat(items[:atSignature]...)
		want := with(a1.Type0, fields{atIssuer: array{4, "SE", 1, "RFC test CA"}, atExtensions: -1, atAlgorithm: c.id})
		wantBytes(t, "fields", signed, slices.Concat(split(want)[:atSignature]...))

		var signature []byte
		wantError(t, "the last item", cbor.Unmarshal(items[atSignature], &signature), nil)
		if _, ok := c.key.(*ecdsa.PrivateKey); ok {
			half := len(signature) / 2
			signature = must(asn1.Marshal([]*big.Int{new(big.Int).SetBytes(signature[:half]), new(big.Int).SetBytes(signature[half:])}))
		}
		std := x509.Certificate{PublicKey: c.key.Public()}
		wantError(t, "crypto/x509", std.CheckSignature(c.algorithm, signed, signature), nil)
		wantError(t, "CheckSignature", cert.CheckSignature(c.key.Public()), nil)
		if signer.calls != 1 {
			t.Errorf("the key signed %d times", signer.calls)
		}
	}
}

func TestIssuingRefusesWhatIsIncomplete(t *testing.T) {
	good := &c509.Issuer{Name: must(c509.ParseName("CN=CA")), Key: issuerKey}
	for _, issuer := range []*c509.Issuer{nil, {Name: good.Name}, {Key: issuerKey}} {
		if _, err := draft2021.Issue(a1Template(), issuer); err == nil {
			t.Errorf("issued under %v", issuer)
		}
	}
	reencoded := a1Template()
	reencoded.Type = c509.Reencoded
	for _, template := range []c509.Template{{}, reencoded} {
		if _, err := draft2021.Issue(template, good); err == nil {
			t.Errorf("issued %v", template)
		}
	}
}
