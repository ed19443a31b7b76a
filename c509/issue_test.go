package c509_test

import (
	"bytes"
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/goc509/go-c509/c509"
)

var (
	bothTypes = []c509.Type{c509.Native, c509.Reencoded}
	testKey   = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
)

func template(typ c509.Type, extensions ...c509.Extension) c509.Template {
	return c509.Template{Type: typ, Subject: name("CN=x"), NotAfter: c509.NoExpiry(), Extensions: extensions}
}

// opaque hides the type of a key, as a hardware module does.
type opaque struct{ crypto.Signer }

// impostor shows one public key and signs with another.
type impostor struct {
	crypto.Signer
	public crypto.PublicKey
}

func (i impostor) Public() crypto.PublicKey { return i.public }

func TestIssuedCertificatesSatisfyCryptoX509(t *testing.T) {
	ec := func(c elliptic.Curve) crypto.Signer { return must(ecdsa.GenerateKey(c, rand.Reader)) }
	for _, c := range []struct {
		key       crypto.Signer
		algorithm x509.SignatureAlgorithm
		size      int
	}{
		{ec(elliptic.P256()), x509.ECDSAWithSHA256, 64},
		{ec(elliptic.P384()), x509.ECDSAWithSHA384, 96},
		{ec(elliptic.P521()), x509.ECDSAWithSHA512, 132},
		{testKey, x509.PureEd25519, 64},
		{must(rsa.GenerateKey(rand.Reader, 2048)), x509.SHA256WithRSA, 256},
		{opaque{ec(elliptic.P256())}, x509.ECDSAWithSHA256, 64},
	} {
		for _, typ := range bothTypes {
			t.Run(fmt.Sprint(c.algorithm, " ", typ), func(t *testing.T) {
				root := must(c509.SelfSign(c509.Template{
					Type: typ, Subject: name("CN=Root,O=Example,C=SE"), NotAfter: c509.NoExpiry(), CA: true, MaxPathLen: new(0),
				}, c.key))
				leafKey := ec(elliptic.P256())
				leaf := must(must(c509.NewIssuer(root, c.key)).Issue(c509.Template{
					Type: typ, Subject: name("CN=leaf"), PublicKey: leafKey.Public(), NotAfter: time.Now().Add(time.Hour),
					ExtKeyUsage: []x509.OID{oid("1.3.6.1.5.5.7.3.1")},
					AltNames:    []c509.GeneralName{{Kind: c509.DNSName, Text: "a.example"}, {Kind: c509.IPAddress, Bytes: h("c0000201")}},
				}))
				wantError(t, "the leaf's key", leaf.CheckKey(leafKey), nil)
				wantBytes(t, "the root's key", must(root.PublicKeyInfo()), must(x509.MarshalPKIXPublicKey(c.key.Public())))
				wantBytes(t, "the root's issuer", split(root.Bytes(c509.Draft21))[atIssuer], h("f6"))
				items := split(leaf.Bytes(c509.Draft21))
				var signature []byte
				if err := cbor.Unmarshal(items[atSignature], &signature); err != nil || len(signature) != c.size || leaf.Type() != typ {
					t.Fatalf("%v with a signature of %d bytes: %v", leaf.Type(), len(signature), err)
				}
				if typ == c509.Native {
					if _, ok := c.key.Public().(*ecdsa.PublicKey); ok {
						r, s := new(big.Int).SetBytes(signature[:c.size/2]), new(big.Int).SetBytes(signature[c.size/2:])
						signature = must(asn1.Marshal([]*big.Int{r, s}))
					}
					signer := x509.Certificate{PublicKey: c.key.Public()}
					wantError(t, "signature", signer.CheckSignature(c.algorithm, slices.Concat(items[:atSignature]...), signature), nil)
					keyID := must(root.Extensions().SubjectKeyID())
					wantBytes(t, "extensions", items[atExtensions],
						must(cbor.Marshal(array{7, keyID, -2, 1, 8, 1, 3, array{2, "a.example", 7, h("c0000201")}})))
					return
				}
				ca, end, roots := must(root.X509()), must(leaf.X509()), x509.NewCertPool()
				roots.AddCert(ca)
				_, err := end.Verify(x509.VerifyOptions{Roots: roots, DNSName: "a.example"})
				if err != nil || end.SignatureAlgorithm != c.algorithm || !ca.MaxPathLenZero || end.IsCA ||
					end.KeyUsage != x509.KeyUsageDigitalSignature || !bytes.Equal(end.AuthorityKeyId, ca.SubjectKeyId) {
					t.Errorf("%v: %+v", err, end)
				}
			})
		}
	}
}

func TestANativeNameKeepsItsStringTypesInX509(t *testing.T) {
	tmpl := template(c509.Native)
	tmpl.Subject = name("serialNumber=1234,DC=ab,C=SE") // two of these pack into bytes
	wantBytes(t, "subject", must(must(c509.SelfSign(tmpl, testKey)).Subject().DER()),
		h("3030 310b3009 0603550406 13025345 31123010 060a0992268993f22c640119 16026162 310d300b 0603550405 130431323334"))
}

func TestBadTemplatesAreRefused(t *testing.T) {
	x25519 := must(ecdh.X25519().GenerateKey(rand.Reader)).PublicKey()
	altName := func(g c509.GeneralName) func(*c509.Template) {
		return func(t *c509.Template) { t.AltNames = []c509.GeneralName{g} }
	}
	issuer := c509.Issuer{Name: name("CN=CA"), Key: testKey}
	for _, c := range []struct {
		message string // most of these errors have only their text
		change  func(*c509.Template)
	}{
		{"type 1", func(t *c509.Template) { t.Type = 1 }},
		{"serial", func(t *c509.Template) { t.SerialNumber = big.NewInt(-1) }},
		{"serial", func(t *c509.Template) { t.SerialNumber = new(big.Int).Lsh(big.NewInt(1), 159) }},
		{"NotAfter", func(t *c509.Template) { t.NotAfter = time.Time{} }},
		{"validity", func(t *c509.Template) { t.NotAfter = time.Unix(1, 0) }},
		{"validity", func(t *c509.Template) { t.NotBefore = time.Unix(-1, 0) }},
		{"validity", func(t *c509.Template) { t.NotAfter = c509.NoExpiry().Add(time.Second) }},
		{"subject is empty", func(t *c509.Template) { t.Subject = c509.Name{} }},
		{"MaxPathLen", func(t *c509.Template) { t.MaxPathLen = new(1) }},
		{"MaxPathLen", func(t *c509.Template) { t.CA, t.MaxPathLen = true, new(-1) }},
		{"only a CA", func(t *c509.Template) { t.KeyUsage = x509.KeyUsageCertSign }},
		{"cannot sign", func(t *c509.Template) { t.CA, t.PublicKey = true, x25519 }},
		{"cannot agree", func(t *c509.Template) { t.KeyUsage = x509.KeyUsageKeyAgreement }},
		{"subject's key", func(t *c509.Template) { t.PublicKey = nil }},
		{"subject's key", func(t *c509.Template) { t.PublicKey = &ecdsa.PublicKey{} }},
		{"subject's key", func(t *c509.Template) { t.PublicKey = testKey }},
		{"twice", func(t *c509.Template) { t.Extensions = c509.Extensions{{OID: oid("1.2.3")}, {OID: oid("1.2.3")}} }},
		{"no OID", func(t *c509.Template) { t.Extensions = c509.Extensions{{}} }},
		{"extKeyUsage", func(t *c509.Template) { t.ExtKeyUsage = []x509.OID{{}} }},
		{"ASCII", altName(c509.GeneralName{Kind: c509.DNSName, Text: "a b"})},
		{"4 or 16", altName(c509.GeneralName{Kind: c509.IPAddress, Bytes: h("01")})},
		{"6 or 8", altName(c509.GeneralName{Kind: c509.MACAddress})},
		{"a kind", altName(c509.GeneralName{Kind: c509.X400Address})},
	} {
		for _, typ := range bothTypes {
			tmpl := template(typ)
			tmpl.PublicKey = testKey.Public()
			c.change(&tmpl)
			if _, err := issuer.Issue(tmpl); err == nil || !strings.Contains(err.Error(), c.message) {
				t.Errorf("%v: got %v, want %q", typ, err, c.message)
			}
		}
	}
	_, err := c509.SelfSign(template(c509.Native, c509.Extension{OID: oid("2.5.29.15"), Value: h("0303008000")}), testKey)
	wantReason(t, "a generic keyUsage in a native certificate", err, "no-compact-form")
}

func TestOnlyTheRightKeyOfACAIssues(t *testing.T) {
	other := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, 32))
	tmpl := template(c509.Native)
	_, err := c509.NewIssuer(must(c509.SelfSign(tmpl, testKey)), testKey)
	wantError(t, "an end entity", err, c509.ErrNotCA)
	tmpl.CA = true
	_, err = c509.NewIssuer(must(c509.SelfSign(tmpl, testKey)), other)
	wantError(t, "another key", err, c509.ErrKeyMismatch)
	tmpl.KeyUsage = x509.KeyUsageCRLSign
	_, err = c509.NewIssuer(must(c509.SelfSign(tmpl, testKey)), testKey)
	wantError(t, "no keyCertSign", err, c509.ErrNotCA)
	tmpl.PublicKey = other.Public()
	_, err = c509.SelfSign(tmpl, testKey)
	wantError(t, "self-signing for another key", err, c509.ErrKeyMismatch)
	for _, typ := range bothTypes {
		_, err = c509.SelfSign(template(typ), impostor{other, testKey.Public()})
		wantError(t, "a faulty signer", err, c509.ErrSignature)
	}
	for _, key := range []crypto.Signer{nil, (*ecdsa.PrivateKey)(nil), &rsa.PrivateKey{}, ed25519.PrivateKey{}} {
		if _, err := c509.SelfSign(template(c509.Native), key); err == nil {
			t.Errorf("an empty %T signed", key)
		}
	}
}

func TestUnregisteredIntegersAreReadAndIssuedAgain(t *testing.T) {
	subject := array{int64(1 << 40), "x"}
	extensions := array{-2, 1, -1000, array{1, "two"}, 8, -77, 6, array{500, array{}}, 3, array{-99, array{true}}}
	cert := must(c509.Parse(a1With(fields{atSubject: subject, atExtensions: extensions})))
	private, ok := cert.Extensions().Find(c509.UnregisteredOID(1000))
	if !ok || !private.Critical || private.Name() != "unregistered(1000)" ||
		!cert.Subject().Attributes()[0].Type.Equal(c509.UnregisteredOID(1<<40)) ||
		!must(cert.Extensions().ExtKeyUsage())[0].Equal(c509.UnregisteredOID(-77)) {
		t.Errorf("got %v with %v", cert, cert.Extensions())
	}
	wantBytes(t, "value", private.Value, h("82016374776f"))
	_, err := cert.DER()
	wantReason(t, "certificate", err, "unregistered-identifier")
	_, err = cert.Subject().DER()
	wantReason(t, "name", err, "unregistered-identifier")

	tmpl := template(c509.Native, cert.Extensions()...)
	tmpl.Subject = cert.Subject()
	items := split(must(c509.SelfSign(tmpl, testKey)).Bytes(c509.Draft21))
	wantBytes(t, "subject", items[atSubject], must(cbor.Marshal(subject)))
	wantBytes(t, "extensions", items[atExtensions], must(cbor.Marshal(extensions)))
	tmpl.Type = c509.Reencoded
	_, err = c509.SelfSign(tmpl, testKey)
	wantReason(t, "issuing type 3", err, "unregistered-identifier")

	cert = must(c509.Parse(a1With(fields{atType: 2, atAlgorithm: -70000, atKeyAlgorithm: 70000, atKey: array{}, atSignature: nil})))
	if id, ok := cert.SignatureAlgorithm().ID(); !ok || id != -70000 || cert.SignatureAlgorithm().DER() != nil {
		t.Errorf("got the algorithm %d", id)
	}
	_, err = cert.PublicKey()
	wantError(t, "key", err, c509.ErrUnsupported)
	wantError(t, "signature", cert.CheckSignature(testKey.Public()), c509.ErrUnsupported)
}

func TestAnUnregisteredOIDNeverBecomesSomethingElse(t *testing.T) {
	// -4 with the value -1 would be a critical basicConstraints for a CA.
	for _, id := range []int64{-4, 0, 4} {
		_, err := c509.SelfSign(template(c509.Native, c509.Extension{OID: c509.UnregisteredOID(id), Value: h("20")}), testKey)
		wantReason(t, fmt.Sprint("extension ", id), err, "unregistered-identifier")
	}
	// Between them, these two values would spell 99: 0, -4: -1.
	_, err := c509.SelfSign(template(c509.Native,
		c509.Extension{OID: c509.UnregisteredOID(99), Value: h("82")},
		c509.Extension{OID: c509.UnregisteredOID(100), Value: h("002320")}), testKey)
	wantReason(t, "values that are not one item each", err, "no-compact-form")

	for _, g := range []c509.GeneralName{
		{Kind: c509.RegisteredID, OID: c509.UnregisteredOID(99)},
		{Kind: c509.OtherName, OID: c509.UnregisteredOID(6), Bytes: h("04026175")},
	} {
		tmpl := template(c509.Native)
		tmpl.AltNames = []c509.GeneralName{g}
		_, err = c509.SelfSign(tmpl, testKey)
		wantReason(t, g.String(), err, "unregistered-identifier")
	}
	_, err = must(c509.NewName(c509.Attribute{Type: c509.UnregisteredOID(-1), Value: "x"})).MarshalCBOR()
	wantReason(t, "attribute -1", err, "unregistered-identifier")
}
