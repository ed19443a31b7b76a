package extalg_test

import (
	"bytes"
	"crypto"
	"encoding/pem"
	"slices"
	"testing"

	"github.com/cloudflare/circl/sign/ed448"
	"github.com/cloudflare/circl/sign/mldsa/mldsa44"
	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/c509/extalg"
	"github.com/goc509/go-c509/cosec5"
	"github.com/goc509/go-c509/csr"
	"github.com/goc509/go-c509/internal/sig"
	"github.com/goc509/go-c509/privkey"
	"github.com/goc509/go-c509/trust"
)

// Ed448 is deterministic, so OpenSSL must arrive at the same bytes.
func wantOpenSSLSignature(t *testing.T, key *privkey.Key, signed, got []byte) {
	t.Helper()
	want := openssl(t, "pkeyutl -sign -rawin -keyform DER -inkey key -in signed", map[string][]byte{"key": must(key.PKCS8()), "signed": signed})
	if !bytes.Equal(got, want) {
		t.Errorf("got the signature %x, want %x", got, want)
	}
}

func TestEd448SignsCertificatesAndRequests(t *testing.T) {
	key := must(privkey.Generate("Ed448"))
	spec := template()
	native := must(c509.SelfSign(spec, key))
	data := native.Bytes(c509.Draft19)
	wantOpenSSLSignature(t, key, data[:len(data)-2-114], native.Signature())
	spec.Type = c509.Reencoded
	reencoded := must(c509.SelfSign(spec, key))
	wantOpenSSLSignature(t, key, must(reencoded.X509()).RawTBSCertificate, reencoded.Signature())

	data = must(must(csr.Create(csr.Spec{Subject: spec.Subject}, key)).MarshalCBOR())
	wantOpenSSLSignature(t, key, data[1:len(data)-2-114], data[len(data)-114:])
	wantError(t, "request", must(csr.Parse(data)).CheckSignature(), nil)
}

func TestEd448SignsCOSE(t *testing.T) {
	key := must(privkey.Generate("ed448"))
	certs := []*c509.Certificate{must(c509.SelfSign(template(), key))}
	data := must(must(cosec5.NewSigner(key, certs)).Sign(message))
	verifier := must(cosec5.NewVerifier(trust.Config{Pins: certs}))
	if got := must(verifier.Verify(t.Context(), data)); !bytes.Equal(got.Payload, message) {
		t.Errorf("got the payload %q", got.Payload)
	}
	wantError(t, "changed", errOf(verifier.Verify(t.Context(), flip(data, len(data)-20))), c509.ErrSignature)

	var decoded cose.Sign1Message
	wantError(t, "decoding", decoded.UnmarshalCBOR(data), nil)
	wantError(t, "go-cose", decoded.Verify(nil, opensslVerifier{t, key}), nil)
}

type opensslVerifier struct {
	t   *testing.T
	key *privkey.Key
}

func (opensslVerifier) Algorithm() cose.Algorithm { return cose.AlgorithmEdDSA }

func (v opensslVerifier) Verify(content, signature []byte) error {
	wantOpenSSLSignature(v.t, v.key, content, signature)
	return nil
}

func TestPrivateKeysAreThoseOfOpenSSL(t *testing.T) {
	for algorithm, crv := range map[string]byte{"ED448": 7, "X448": 5} {
		files := map[string][]byte{"key": openssl(t, "genpkey -algorithm "+algorithm, nil)}
		block, _ := pem.Decode(files["key"])
		asCOSE := must(must(privkey.FromPKCS8(block.Bytes)).MarshalCOSE())
		key := must(privkey.New(must(must(privkey.Parse(asCOSE)).Private())))
		if !bytes.HasPrefix(asCOSE[3:], []byte{0xa4, 1, 1, 0x20, crv}) || !bytes.Equal(must(key.PKCS8()), block.Bytes) ||
			!bytes.Equal(must(sig.Describe(key.Public())).Info(), openssl(t, "pkey -in key -pubout -outform DER", files)) {
			t.Errorf("%s differs", algorithm)
		}
	}
}

func TestX448AgreesWithOpenSSL(t *testing.T) {
	ours, theirs := must(privkey.Generate("x448")), must(privkey.Generate("x448"))
	want := openssl(t, "pkeyutl -derive -keyform DER -inkey key -peerform DER -peerkey peer",
		map[string][]byte{"key": must(theirs.PKCS8()), "peer": must(sig.Describe(ours.Public())).Info()})
	if got := must(ours.Agree(theirs.Public())); !bytes.Equal(got, want) || ours.Public() == theirs.Public() {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestX448RefusesLowOrderPointsAndOtherUses(t *testing.T) {
	key := must(privkey.Generate("x448"))
	ones := func(n int) []byte { return bytes.Repeat([]byte{0xff}, n) }
	p := slices.Concat(ones(28), []byte{0xfe}, ones(27))
	for name, u := range map[string]extalg.X448PublicKey{
		"0": {}, "1": {1}, "p-1": [56]byte(flip(p, 0)), "p": [56]byte(p), "p+1": [56]byte(append(make([]byte, 28), ones(28)...)),
	} {
		wantError(t, name, errOf(key.Agree(u)), c509.ErrMalformed)
	}
	wantError(t, "X25519 peer", errOf(key.Agree(must(privkey.Generate("x25519")).Public())), c509.ErrKeyMismatch)
	wantError(t, "signing", errOf(c509.SelfSign(template(), key)), c509.ErrKeyMismatch)
}

func TestBrokenKeysAreErrors(t *testing.T) {
	for _, key := range []ed448.PrivateKey{nil, make([]byte, 57)} {
		wantError(t, "signing", errOf(c509.SelfSign(template(), key)), c509.ErrMalformed)
		wantError(t, "copying", errOf(privkey.New(key)), c509.ErrMalformed)
	}
	good := ed448.NewKeyFromSeed(make([]byte, 57))
	wantError(t, "another public half", errOf(privkey.New(ed448.PrivateKey(flip(good, 60)))), c509.ErrMalformed)
	for name, point := range map[string][]byte{
		"y = 2, which has no x": append([]byte{2}, make([]byte, 56)...),
		"y over p":              append(bytes.Repeat([]byte{0xff}, 56), 0),
		"a spare bit":           flip(good[57:], 56),
	} {
		wantError(t, name, errOf(sig.ParseKey(c509.PublicKeyAlgorithmByID(13).DER(), point)), c509.ErrMalformed)
	}
	for _, key := range []crypto.PublicKey{(*mldsa44.PublicKey)(nil), new(mldsa44.PublicKey), ed448.PublicKey{1}} {
		wantError(t, "public key", errOf(sig.Describe(key)), c509.ErrUnsupported)
	}
}
