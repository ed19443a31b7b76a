package privkey_test

import (
	"bytes"
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/big"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/privkey"
)

var (
	_ crypto.Signer  = (*privkey.Key)(nil)
	_ privkey.Agreer = (*privkey.Key)(nil)
)

// The issuer's key in appendix A.1.4 of the draft, and the subject's secret.
const (
	issuerD  = "DC66B3415456D649429B53223DF7532B942D6B0E0842C30BCA4C0ACF91547BB2"
	issuerX  = "AE4CDB01F614DEFC7121285FDC7F5C6D1D42C95647F061BA0080DF678867845E"
	subjectD = "D718111F3F9BD91B92FF6877F386BDBFCEA7154268FD7F2FB56EE17D99EA16D4"
	// p256Head is a type 0 P-256 key up to its scalar.
	p256Head = "83 00 01 5827 3025 020101 0420"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errOf[T any](_ T, err error) error { return err }

func unhex(s string) []byte { return must(hex.DecodeString(strings.Join(strings.Fields(s), ""))) }

func spki(key crypto.PublicKey) []byte { return must(x509.MarshalPKIXPublicKey(key)) }

func issuerKey() *privkey.Key { return must(privkey.Parse(unhex(p256Head + issuerD))) }

var rsaKey = sync.OnceValue(func() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) })

func wantError(t *testing.T, name string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("%s: got %v, want %v", name, err, want)
	}
}

func TestDraftKeysHaveTheirPublicHalves(t *testing.T) {
	const subjectX = "B1216AB96E5B3B3340F5BDF02E693F16213A04525ED44450B1019C2DFD3838AB"
	for d, x := range map[string]string{issuerD: issuerX, subjectD: subjectX} {
		key := must(privkey.New(must(ecdsa.ParseRawPrivateKey(elliptic.P256(), unhex(d)))))
		if got := must(key.MarshalCBOR()); !bytes.Equal(got, unhex(p256Head+d)) {
			t.Errorf("type 0 is %X", got)
		}
		point := must(key.Public().(*ecdsa.PublicKey).Bytes())
		if !bytes.Equal(point[1:33], unhex(x)) || point[64]&1 != 0 {
			t.Errorf("public key is %X, want 02%s", point, x)
		}
	}
}

func TestAgreementMatchesRFC5903AndRFC7748(t *testing.T) {
	for _, c := range []struct {
		curve                 ecdh.Curve
		private, peer, secret string
	}{
		{ecdh.P256(), "C88F01F510D9AC3F70A292DAA2316DE544E9AAB8AFE84049C62A9C57862D1433",
			`04 D12DFB5289C8D4F81208B70270398C342296970A0BCCB74C736FC7554494BF63
			56FBF3CA366CC23E8157854C13C58D6AAC23F046ADA30F8353E74F33039872AB`,
			"D6840F6B42F6EDAFD13116E0E12565202FEF8E9ECE7DCE03812464D04B9442DE"},
		{ecdh.P384(), "099F3C7034D4A2C699884D73A375A67F7624EF7C6B3C0F160647B67414DCE655E35B538041E649EE3FAEF896783AB194",
			`04 E558DBEF53EECDE3D3FCCFC1AEA08A89A987475D12FD950D83CFA41732BC509D0D1AC43A0336DEF96FDA41D0774A3571
			DCFBEC7AACF3196472169E838430367F66EEBE3C6E70C416DD5F0C68759DD1FFF83FA40142209DFF5EAAD96DB9E6386C`,
			"11187331C279962D93D604243FD592CB9D0A926F422E47187521287E7156C5C4D603135569B9E9D09CF5D4A270F59746"},
		{ecdh.P521(), `0037ADE9319A89F4DABDB3EF411AACCCA5123C61ACAB57B5393DCE47608172A0
			95AA85A30FE1C2952C6771D937BA9777F5957B2639BAB072462F68C27A57382D4A52`,
			`04 00D0B3975AC4B799F5BEA16D5E13E9AF971D5E9B984C9F39728B5E5739735A21
			9B97C356436ADC6E95BB0352F6BE64A6C2912D4EF2D0433CED2B6171640012D9460F
			015C68226383956E3BD066E797B623C27CE0EAC2F551A10C2C724D9852077B87
			220B6536C5C408A1D2AEBB8E86D678AE49CB57091F4732296579AB44FCD17F0FC56A`,
			`01144C7D79AE6956BC8EDB8E7C787C4521CB086FA64407F97894E5E6B2D79B04
			D1427E73CA4BAA240A34786859810C06B3C715A3A8CC3151F2BEE417996D19F3DDEA`},
		{ecdh.X25519(), "77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a",
			"de9edb7d7b7dc1b4d35b61c2ece435373f8343c85b78674dadfc7e146f882b4f",
			"4a5d9d5ba4ce2de1728e3bf480350f25e07e21c947d19e3376f09b3c1e161742"},
	} {
		key := must(privkey.New(must(c.curve.NewPrivateKey(unhex(c.private)))))
		peer := must(c.curve.NewPublicKey(unhex(c.peer)))
		for _, peer := range []crypto.PublicKey{peer, must(x509.ParsePKIXPublicKey(spki(peer)))} {
			if got, err := key.Agree(peer); err != nil || !bytes.Equal(got, unhex(c.secret)) {
				t.Errorf("%v with a %T: %X, %v", key, peer, got, err)
			}
		}
	}
}

func TestSignaturesVerifyWithTheStandardLibrary(t *testing.T) {
	digest := sha256.Sum256([]byte("message"))
	ec, ed, r := issuerKey(), must(privkey.Generate("Ed-25519")), must(privkey.New(rsaKey()))
	if !ecdsa.VerifyASN1(ec.Public().(*ecdsa.PublicKey), digest[:], must(ec.Sign(rand.Reader, digest[:], nil))) {
		t.Error("ECDSA")
	}
	if !ed25519.Verify(ed.Public().(ed25519.PublicKey), digest[:], must(ed.Sign(nil, digest[:], crypto.Hash(0)))) {
		t.Error("Ed25519")
	}
	pss := &rsa.PSSOptions{Hash: crypto.SHA256}
	if err := rsa.VerifyPSS(&rsaKey().PublicKey, crypto.SHA256, digest[:], must(r.Sign(rand.Reader, digest[:], pss)), pss); err != nil {
		t.Error(err)
	}
	if errOf(ed.Sign(nil, digest[:], nil)) == nil {
		t.Error("signed without options")
	}
}

func TestKeysRefuseWhatTheyCannotDo(t *testing.T) {
	ec, ed, x := issuerKey(), must(privkey.Generate("ed25519")), must(privkey.Generate("X25519"))
	for name, err := range map[string]error{
		"X25519 signs":   errOf(x.Sign(rand.Reader, nil, crypto.Hash(0))),
		"Ed25519 agrees": errOf(ed.Agree(ed.Public())),
		"RSA agrees":     errOf(must(privkey.New(rsaKey())).Agree(ec.Public())),
		"another curve":  errOf(ec.Agree(must(privkey.Generate("P-384")).Public())),
		"Ed25519 peer":   errOf(x.Agree(ed.Public())),
		"nil peer":       errOf(ec.Agree(nil)),
		"empty peer":     errOf(ec.Agree(&ecdsa.PublicKey{})),
	} {
		wantError(t, name, err, c509.ErrKeyMismatch)
	}
	wantError(t, "small order", errOf(x.Agree(must(ecdh.X25519().NewPublicKey(make([]byte, 32))))), c509.ErrMalformed)
	for _, k := range []*privkey.Key{nil, {}} {
		errs := []error{errOf(k.MarshalCBOR()), errOf(k.MarshalCOSE()), errOf(k.PKCS8()), errOf(k.Private()),
			errOf(k.Agree(ec.Public())), errOf(k.Sign(nil, nil, nil)), errOf(privkey.New(k))}
		if slices.Contains(errs, nil) || k.Public() != nil || k.Algorithm() != "" {
			t.Errorf("an empty Key gave %v", errs)
		}
	}
}

func TestGenerateListsItsNames(t *testing.T) {
	_, err := privkey.Generate("rsa1024")
	if !errors.Is(err, c509.ErrUnsupported) || !strings.Contains(err.Error(), "p256, p384, p521, ed25519, x25519, rsa2048, rsa3072, rsa4096") {
		t.Error(err)
	}
}

func TestNewRefusesBrokenKeys(t *testing.T) {
	ec := must(issuerKey().Private()).(*ecdsa.PrivateKey)
	ec.PublicKey = *must(privkey.Generate("p256")).Public().(*ecdsa.PublicKey)
	ed := ed25519.NewKeyFromSeed(unhex(issuerD))
	ed[63] ^= 1
	wrongD := *rsaKey()
	wrongD.D = new(big.Int).Add(wrongD.D, big.NewInt(2))
	for i, key := range []crypto.PrivateKey{ec, ed, ed[:32], &wrongD, &rsa.PrivateKey{}, &ecdsa.PrivateKey{PublicKey: ec.PublicKey}} {
		wantError(t, fmt.Sprint("broken ", i), errOf(privkey.New(key)), c509.ErrMalformed)
	}
	for i, key := range []crypto.PrivateKey{nil, "key", ec.Public(), (*rsa.PrivateKey)(nil), (*ecdsa.PrivateKey)(nil), &ecdh.PrivateKey{}} {
		wantError(t, fmt.Sprint("no key ", i), errOf(privkey.New(key)), c509.ErrUnsupported)
	}
}

func TestKeysShareNoMemory(t *testing.T) {
	for _, data := range []string{"83 00 0C 5822 0420" + issuerD, "83 00 1863 5820" + issuerD} {
		input := unhex(data)
		key := must(privkey.Parse(input))
		clear(input)
		clear(must(key.MarshalCBOR()))
		if private, err := key.Private(); err == nil {
			clear(private.(ed25519.PrivateKey))
			clear(key.Public().(ed25519.PublicKey))
			if !ed25519.Verify(key.Public().(ed25519.PublicKey), nil, must(key.Sign(nil, nil, crypto.Hash(0)))) {
				t.Error("the key no longer signs")
			}
		}
		if !bytes.Equal(must(key.MarshalCBOR()), unhex(data)) {
			t.Errorf("%v changed", key)
		}
	}
}

func TestSecretsAreNeverPrinted(t *testing.T) {
	type holder struct {
		Value, value     privkey.Key
		Pointer, pointer *privkey.Key
		boxed            any
	}
	// Output that does not vary with the secret cannot hold it. The same
	// variables take each key in turn, so that addresses stay the same too.
	key := new(privkey.Key)
	show := func(data string) string {
		if err := key.UnmarshalCBOR(unhex(data)); err != nil {
			t.Fatal(err)
		}
		var out bytes.Buffer
		noTime := &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return a
		}}
		for _, v := range []any{key, *key, holder{*key, *key, key, key, *key}} {
			for _, verb := range "vsqxXdbocUeftpw" {
				for _, flag := range []string{"%", "%+", "%#"} {
					fmt.Fprintf(&out, flag+string(verb), v)
				}
			}
			slog.New(slog.NewTextHandler(&out, noTime)).Info("", "key", v)
			slog.New(slog.NewJSONHandler(&out, noTime)).Info("", "key", v)
			out.Write(must(json.Marshal(v)))
		}
		return out.String()
	}
	for _, head := range []string{p256Head, "83 00 0C 5822 0420", "83 00 08 5822 0420", "83 00 1863 5820"} {
		if a, b := show(head+issuerD), show(head+subjectD); a != b {
			t.Errorf("the output for %v depends on the secret", key)
		}
	}
	if got := fmt.Sprintf("%x|%#v|%q", issuerKey(), *issuerKey(), issuerKey()); got != `P-256 private key|P-256 private key|"P-256 private key"` {
		t.Error(got)
	}
}

func TestErrorsQuoteNoPartOfAKey(t *testing.T) {
	// With this head, the start of the secret is read as an overlong length.
	_, err := privkey.Parse(unhex("83 00 0C 5B 00000000" + issuerD))
	if !errors.Is(err, c509.ErrMalformed) || strings.Contains(err.Error(), fmt.Sprint(uint32(0xDC66B341))) {
		t.Error(err)
	}
}
