package cxf

import (
	"bytes"
	"compress/flate"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

func FuzzDecompressedDERIsWhatTheStreamHolds(f *testing.F) {
	der := vectors.Draft19()[0].DER
	for _, seed := range [][]byte{der, stored(der), must(Compress(der)), must(CompressTLS([][]byte{der, der})), must(CompressTLS(nil))} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) > 4096 {
			return // DEFLATE expands a thousandfold
		}
		inflated := func() []byte { return must(io.ReadAll(flate.NewReaderDict(bytes.NewReader(data), draft.Dictionary))) }
		plain, plainErr := Decompress(data)
		if plainErr == nil && !bytes.Equal(plain, inflated()) {
			t.Errorf("got %x, want %x", plain, inflated())
		}
		chain, chainErr := DecompressTLS(data)
		if chainErr == nil {
			counted := func(b []byte) []byte {
				return append([]byte{byte(len(b) >> 16), byte(len(b) >> 8), byte(len(b))}, b...)
			}
			var body []byte
			for _, cert := range chain {
				body = slices.Concat(body, counted(cert))
			}
			if !bytes.Equal(counted(body), inflated()) {
				t.Errorf("got the chain %x from %x", chain, inflated())
			}
		}
		packed, packErr := Compress(data)
		if packErr == nil && !bytes.Equal(must(Decompress(packed)), data) {
			t.Error("the DER does not come back")
		}
		for _, err := range []error{plainErr, chainErr, packErr} {
			if err != nil && !errors.Is(err, c509.ErrMalformed) && !errors.Is(err, c509.ErrLimit) {
				t.Errorf("a refusal without a documented cause: %v", err)
			}
		}
	})
}
