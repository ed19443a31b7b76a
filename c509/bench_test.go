package c509_test

import (
	"crypto/x509"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

// BenchmarkExamples runs each operation over the examples A.1 to A.4.
func BenchmarkExamples(b *testing.B) {
	examples := vectors.Draft19()[:4]
	for _, op := range []struct {
		name string
		run  func(vectors.Example) error
	}{
		{"x509", func(e vectors.Example) error { _, err := x509.ParseCertificate(e.DER); return err }},
		{"parse", func(e vectors.Example) error { _, err := c509.Parse(e.Reencoded); return err }},
		{"encode", func(e vectors.Example) error { _, err := c509.FromDER(e.DER); return err }},
		{"decode", func(e vectors.Example) error {
			cert, err := c509.Parse(e.Reencoded)
			if err == nil {
				_, err = cert.DER()
			}
			return err
		}},
	} {
		b.Run(op.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				for _, e := range examples {
					if err := op.run(e); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
