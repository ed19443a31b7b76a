package c509_test

import (
	"bytes"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

// useEveryAccessor is for its panics.
func useEveryAccessor(c *c509.Certificate) {
	show := func(values ...any) {
		if text := fmt.Sprint(values...); strings.Contains(text, "(PANIC=") { // fmt recovers from them
			panic(text)
		}
	}
	show(c, c.Type(), c.NotBefore(), c.NotAfter(), len(c.Signature()), c.SignatureAlgorithm(), c.PublicKeyAlgorithm())
	show(c.SignatureAlgorithm().ID())
	c.PublicKeyInfo()
	c.X509()
	c.CheckSignature(nil)
	for _, n := range []c509.Name{c.Subject(), c.Issuer()} {
		show(n, n.Key(), n.CommonName(), n.PKIX(), n.IsEmpty())
		n.DER()
		n.MarshalCBOR()
	}
	x := reflect.ValueOf(c.Extensions())
	for i := range x.NumMethod() {
		if method := x.Method(i); method.Type().NumIn() == 0 {
			show(method.Call(nil)[0].Interface())
		}
	}
}

func wantToDERAsParseAndDER(t *testing.T, data []byte) {
	t.Helper()
	var want []byte
	cert, wantErr := c509.Parse(data)
	if wantErr == nil {
		want, wantErr = cert.DER()
	}
	if got, err := c509.ToDER(data); !bytes.Equal(got, want) || !reflect.DeepEqual(err, wantErr) {
		t.Errorf("%x: ToDER gives %x, %v; want %x, %v", data, got, err, want, wantErr)
	}
}

func mutate(random *mathrand.Rand, data []byte) []byte {
	data = bytes.Clone(data)
	for range 1 + random.IntN(2) {
		switch at := random.IntN(len(data)); random.IntN(8) {
		case 0:
			data = slices.Delete(data, at, at+1)
		case 1:
			data = slices.Insert(data, at, byte(random.Uint32()))
		case 2:
			data[at] = data[random.IntN(len(data))]
		case 3:
			data[at] = byte(random.Uint32())
		case 4:
			data[at]--
		default:
			data[at] ^= 1 << random.IntN(8)
		}
	}
	return data
}

func TestMutantsNeverPanicAndConvertExactly(t *testing.T) {
	var seeds [][]byte
	for _, e := range vectors.Draft19() {
		seeds = append(seeds, e.DER)
	}
	for _, c := range compactExtensions {
		seeds = append(seeds, a1DERWithExtension(h(c.oid), h(c.der)))
	}
	random := mathrand.New(mathrand.NewPCG(509, 19))
	var converted, parsed int
	for _, seed := range seeds {
		sequence := must(c509.FromDER(seed)).Bytes(c509.Draft19)
		native := must(c509.FromDER(seed, c509.Uncompressed)).Bytes(c509.Draft19)
		native[0] = 2
		for range 200 {
			der := mutate(random, seed)
			if cert, err := c509.FromDER(der); err == nil {
				converted++
				wantBytes(t, "restored", must(must(c509.Parse(cert.Bytes(c509.Draft19))).DER()), der)
				useEveryAccessor(cert)
			} else if !errors.Is(err, c509.ErrMalformed) && !errors.Is(err, c509.ErrNotExpressible) {
				t.Errorf("%x: %v", der, err)
			}
			for _, data := range [][]byte{mutate(random, sequence), mutate(random, native)} {
				wantToDERAsParseAndDER(t, data)
				cert, err := c509.Parse(data)
				if err != nil {
					wantError(t, "a refusal", err, c509.ErrMalformed)
					continue
				}
				parsed++
				useEveryAccessor(cert)
				wantError(t, "fxamacker/cbor", cbor.Wellformed(cert.Bytes(c509.Draft21)), nil)
				if der, err := cert.DER(); err == nil {
					wantBytes(t, "converted again", must(must(c509.FromDER(der)).DER()), der)
				}
			}
		}
	}
	if converted < 1000 || parsed < 1000 {
		t.Errorf("only %d mutants converted and %d parsed", converted, parsed)
	}
	useEveryAccessor(new(c509.Certificate))
}
