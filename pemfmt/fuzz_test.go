package pemfmt_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/csr"
	"github.com/goc509/go-c509/mediatype"
	"github.com/goc509/go-c509/pemfmt"
	"github.com/goc509/go-c509/privkey"
	"github.com/goc509/go-c509/vectors"
)

func built[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func addFiles(f *testing.F) {
	a1 := vectors.Draft19()[0]
	cert := built(c509.Parse(a1.Native))
	key := built(privkey.New(built(ecdsa.ParseRawPrivateKey(elliptic.P256(), vectors.A1Keys().SubjectPrivate))))
	bundle := built(pemfmt.NewBundle(key, c509.List{cert}))
	request := built(csr.Create(csr.Spec{Type: c509.Reencoded, Subject: cert.Subject()}, key))
	pem := armored("CERTIFICATE", a1.DER) + armored("PRIVATE KEY", built(key.PKCS8()))
	for _, seed := range [][]byte{
		a1.DER, a1.Native, slices.Concat(a1.Reencoded, a1.Native), built(bundle.MarshalCBOR()), built(key.MarshalCOSE()),
		built(key.PKCS8()), built(x509.MarshalPKIXPublicKey(key.Public())), built(request.DER()), built(request.MarshalCBOR()),
		built(csr.Template{}.MarshalCBOR()), built(built(certhash.Of(cert, certhash.SHA256_64, c509.Draft19)).MarshalCBOR()),
		built(mediatype.Bundle.Label(built(bundle.Marshal(c509.Draft21)))),
		built(mediatype.Chain.Label(built(c509.List{cert, cert}.Marshal(c509.Draft21)))),
		[]byte(pem), []byte(wide(binary.LittleEndian, pem)), hex.AppendEncode(nil, a1.Native),
		base64.StdEncoding.AppendEncode(nil, a1.DER), []byte("application/cose-c509-cert; usage=chain"),
		// PKCS#7 signed data with one certificate
		slices.Concat(built(hex.DecodeString("3082016706092a864886f70d010702a0820158308201540201013100300b06092a864886f70d010701a082013c")), a1.DER, []byte{0x31, 0}),
	} {
		f.Add(seed)
	}
}

func FuzzOpenedFilesHoldWhatTheySay(f *testing.F) {
	addFiles(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := pemfmt.Open(data)
		if err == nil && len(file) == 0 {
			t.Error("neither an item nor an error")
		}
		if err != nil && strings.ContainsFunc(err.Error(), unicode.IsControl) {
			t.Errorf("the error %q is not safe to print", err)
		}
		for _, item := range file {
			if item.Kind == pemfmt.Unreadable && (item.Err == nil || err == nil) {
				t.Error("something unreadable was passed over")
			}
			if item.Err == nil {
				wantReopened(t, item)
			}
		}
		if cert, parseErr := c509.Parse(data); parseErr == nil && (err != nil || len(file) != 1 || !cert.Equal(file[0].Certificate)) {
			t.Errorf("a certificate opens as %v, %v", file, err)
		}
		if bundle, err := pemfmt.ParseBundle(data); err == nil {
			certs := bundle.Certificates()
			if len(certs) > 0 && certs[0].CheckKey(bundle.Key()) != nil {
				t.Error("the bundle's key is not that of its first certificate")
			}
			written := built(bundle.MarshalCBOR())
			if again := built(built(pemfmt.ParseBundle(written)).MarshalCBOR()); !bytes.Equal(again, written) {
				t.Errorf("the bundle %x comes back as %x", written, again)
			}
		}
		wantLabelsAndHashesKept(t, data)
	})
}

// wantReopened writes an item to a file of its own, which must hold the same.
func wantReopened(t *testing.T, item pemfmt.Item) {
	encode := func(item pemfmt.Item) []byte {
		switch item.Kind {
		case pemfmt.Certificate:
			return built(item.Certificate.MarshalCBOR())
		case pemfmt.PrivateKey:
			return built(item.PrivateKey.MarshalCBOR())
		case pemfmt.Request:
			return built(item.Request.MarshalCBOR())
		case pemfmt.Template:
			return built(item.Template.MarshalCBOR())
		}
		return item.DER
	}
	data := encode(item)
	file, err := pemfmt.Open(data)
	if err != nil || len(file) != 1 || file[0].Kind != item.Kind || file[0].Err != nil || !bytes.Equal(encode(file[0]), data) {
		t.Errorf("the %v %x opens as %v, %v", item.Kind, data, file, err)
	}
	if item.Kind == pemfmt.Certificate && item.DER != nil && !bytes.Equal(built(item.Certificate.DER()), item.DER) {
		t.Errorf("the certificate does not restore its source %x", item.DER)
	}
}

func wantLabelsAndHashesKept(t *testing.T, data []byte) {
	if typ, item, ok := mediatype.Unlabel(data); ok {
		if again, err := typ.Label(item); err == nil && !bytes.Equal(again, data) {
			t.Errorf("labelled again as %x", again)
		}
	}
	if typ, framing, err := mediatype.Parse(string(data)); err == nil {
		if again, _, err := mediatype.Parse(typ.Name(framing)); err != nil || again != typ {
			t.Errorf("%v reads back as %v, %v", typ, again, err)
		}
	} else if !errors.Is(err, c509.ErrMalformed) {
		t.Errorf("a media type is refused with %v", err)
	}
	var hash certhash.Hash
	if hash.UnmarshalCBOR(data) == nil {
		if again, err := hash.MarshalCBOR(); err != nil || !bytes.Equal(again, data) {
			t.Errorf("the hash is written as %x, %v", again, err)
		}
	}
}
