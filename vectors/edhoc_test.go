package vectors_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/subtle"
	"math/big"
	"slices"
	"testing"

	"github.com/goc509/go-c509/vectors"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func cat(parts ...[]byte) []byte { return slices.Concat(parts...) }

func head(major byte, n int) []byte {
	switch {
	case n < 24:
		return []byte{major<<5 | byte(n)}
	case n < 256:
		return []byte{major<<5 | 24, byte(n)}
	}
	return []byte{major<<5 | 25, byte(n >> 8), byte(n)}
}

func bstr(parts ...[]byte) []byte { return cat(head(2, len(cat(parts...))), cat(parts...)) }

func digest(parts ...[]byte) []byte {
	sum := sha256.Sum256(cat(parts...))
	return sum[:]
}

func kdf(prk []byte, label int, context []byte, length int) []byte {
	return must(hkdf.Expand(sha256.New, prk, string(cat(head(0, label), bstr(context), head(0, length))), length))
}

// ccm is AES-CCM-16-64-128 (RFC 3610).
func ccm(key, nonce, plaintext, aad []byte) []byte {
	block := must(aes.NewCipher(key))
	length := func(b []byte) []byte { return []byte{byte(len(b) >> 8), byte(len(b))} }
	pad := func(b []byte) []byte { return cat(b, make([]byte, -len(b)&15)) }
	mac := cat([]byte{0x59}, nonce, length(plaintext), pad(cat(length(aad), aad)), pad(plaintext))
	cipher.NewCBCEncrypter(block, make([]byte, 16)).CryptBlocks(mac, mac)
	out := cat(mac[len(mac)-16:], plaintext)
	cipher.NewCTR(block, cat([]byte{1}, nonce, []byte{0, 0})).XORKeyStream(out, out)
	return cat(out[16:], out[:8])
}

// checkCertificate requires that a certificate holds a key and has the CA's signature.
func checkCertificate(t *testing.T, suite int, cert, private, ca []byte) {
	tbs, signature := cert[:len(cert)-66], cert[len(cert)-64:]
	public := []byte(ed25519.NewKeyFromSeed(private)[32:])
	valid := bytes.Equal(signature, ed25519.Sign(ed25519.NewKeyFromSeed(ca), tbs))
	if suite == 2 {
		public = must(ecdh.P256().NewPrivateKey(private)).PublicKey().Bytes()[1:33]
		r, s := new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])
		valid = ecdsa.Verify(&must(ecdsa.ParseRawPrivateKey(elliptic.P256(), ca)).PublicKey, digest(tbs), r, s)
	}
	if !valid || !bytes.Contains(tbs, public) {
		t.Errorf("the certificate %x lacks its key or signature", cert)
	}
}

func TestTheEDHOCTracesFollowFromTheirInputs(t *testing.T) {
	if n := len(vectors.EDHOC()); n != 4 {
		t.Fatalf("%d traces", n)
	}
	for _, trace := range vectors.EDHOC() {
		t.Run(trace.Name, func(t *testing.T) { recompute(t, trace) })
	}
}

// recompute follows RFC 9528 with the standard library alone.
func recompute(t *testing.T, trace vectors.EDHOCTrace) {
	seen := map[string]bool{}
	input := func(label string) []byte { seen[label] = true; return trace.Values[label] }
	is := func(label string, want []byte) []byte {
		if got := input(label); !bytes.Equal(got, want) {
			t.Errorf("%s is %x, want %x", label, got, want)
		}
		return want
	}
	curve, from := ecdh.X25519(), 0
	if trace.Suite == 2 {
		curve, from = ecdh.P256(), 1
	}
	key := func(label string) *ecdh.PrivateKey { return must(curve.NewPrivateKey(input(label))) }
	agree := func(a, b string) []byte { return must(key(a).ECDH(key(b).PublicKey())) }
	extract := func(salt, secret []byte) []byte { return must(hkdf.Extract(sha256.New, secret, salt)) }
	for _, who := range []string{"CA", "I", "R"} {
		checkCertificate(t, trace.Suite, input("Certificate_"+who), input("SK_"+who), input("SK_CA"))
	}

	// prove returns PLAINTEXT_n, the next PRK and the next transcript hash.
	prove := func(n, who, ephemeral string, saltLabel, macLabel int, prefix, prk, th []byte) (_, _, _ []byte) {
		cert := input("Certificate_" + who)
		id, cred := cat([]byte{0xa1, 0x18, 25}, bstr(cert)), is("CRED_"+who, cat(head(4, 11), cert))
		if trace.Header == "c5t" {
			id = cat([]byte{0xa1, 22, 0x82, 0x2e}, bstr(digest(cert)[:8]))
		}
		macLength := 32
		if trace.Method == 3 {
			prk, macLength = extract(kdf(prk, saltLabel, th, 32), agree("SK_"+who, ephemeral)), 8
		}
		proof := is("MAC_"+n, kdf(prk, macLabel, cat(prefix, is("ID_CRED_"+who, id), bstr(th), cred), macLength))
		if trace.Method == 0 {
			proof = ed25519.Sign(ed25519.NewKeyFromSeed(input("SK_"+who)), cat([]byte("\x84\x6aSignature1"), bstr(id), bstr(bstr(th), cred), bstr(proof)))
		}
		plaintext := is("PLAINTEXT_"+n, cat(prefix, id, bstr(is("Signature_or_MAC_"+n, proof))))
		return plaintext, prk, digest(bstr(th), plaintext, cred)
	}
	seal := func(n string, label int, prk, th, plaintext []byte) {
		aad := is("A_"+n, cat([]byte("\x83\x68Encrypt0\x40"), bstr(th)))
		is("message_"+n, bstr(ccm(is("K_"+n, kdf(prk, label, th, 16)), is("IV_"+n, kdf(prk, label+1, th, 13)), plaintext, aad)))
	}

	gX, gY := is("G_X", key("X").PublicKey().Bytes()[from:from+32]), is("G_Y", key("Y").PublicKey().Bytes()[from:from+32])
	message1 := is("message_1", cat(head(0, trace.Method), head(0, trace.Suite), bstr(gX), input("C_I")))
	th2 := is("TH_2", digest(bstr(gY), bstr(is("H(message_1)", digest(message1)))))
	prk2e := is("PRK_2e", extract(th2, is("G_XY", agree("X", "Y"))))
	text2, prk3e2m, th3 := prove("2", "R", "X", 1, 2, input("C_R"), prk2e, th2)
	subtle.XORBytes(text2, text2, is("KEYSTREAM_2", kdf(prk2e, 0, th2, len(text2))))
	is("message_2", bstr(gY, text2))
	text3, prk4e3m, th4 := prove("3", "I", "Y", 5, 6, nil, is("PRK_3e2m", prk3e2m), is("TH_3", th3))
	seal("3", 3, prk3e2m, th3, text3)
	seal("4", 8, is("PRK_4e3m", prk4e3m), is("TH_4", th4), nil)

	prkOut := kdf(prk4e3m, 7, th4, 32)
	for _, when := range []string{"", " after KeyUpdate"} {
		exporter := is("PRK_exporter"+when, kdf(is("PRK_out"+when, prkOut), 10, nil, 32))
		is("OSCORE Master Secret"+when, kdf(exporter, 0, nil, 16))
		is("OSCORE Master Salt"+when, kdf(exporter, 1, nil, 8))
		prkOut = kdf(prkOut, 11, input("context for KeyUpdate"), 32)
	}
	is("Client's OSCORE Sender ID", input("C_R"))
	is("Server's OSCORE Sender ID", input("C_I"))
	for label := range trace.Values {
		if !seen[label] {
			t.Errorf("nothing checks %s", label)
		}
	}
}
