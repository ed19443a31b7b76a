package main

import (
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/spf13/cobra"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/pemfmt"
)

func (a *app) sizesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sizes IN",
		Short: "Show what certificates cost in each format",
		Long: `Show how many bytes the certificates in a file take, together, in each format.
COSE_X509 and COSE_C509 are what a COSE header carries; the others are bare.`,
		Example: `  c509 sizes chain.pem
  c509 sizes fleet.pem --each --json`,
	}
	asJSON := cmd.Flags().Bool("json", false, "write JSON, with null for a format that cannot hold the certificates")
	each := cmd.Flags().Bool("each", false, "measure each certificate on its own")
	framing := addDraftFlag(cmd)
	a.addOutputFlag(cmd)
	return a.verb(cmd, []string{"IN"}, func(args []string) error {
		file, err := a.openAny(args[0], framing())
		if err != nil {
			return err
		}
		if file, err = file.All(pemfmt.Certificate); err != nil {
			return about(args[0], err)
		}
		groups := []pemfmt.File{file}
		if *each {
			groups = nil
			for i := range file {
				groups = append(groups, file[i:i+1])
			}
		}
		var reports []report
		var text [][]byte
		for _, group := range groups {
			if a.ctx.Err() != nil {
				return errInterrupted
			}
			sizes := measure(group, framing())
			reports, text = append(reports, reportSizes(sizes, len(group))), append(text, chart(sizes))
		}
		data := bytes.Join(text, []byte("\n"))
		if *asJSON {
			if data, err = renderJSON(reports, *each); err != nil {
				return err
			}
		}
		return a.write(data)
	})
}

// A size is the length of an encoding, or why there is none.
type size struct {
	key, name string
	bytes     int
	err       error
}

func measure(file pemfmt.File, framing c509.Framing) (sizes []size) {
	adder := func(key, name string) func([]byte, error) {
		return func(data []byte, err error) { sizes = append(sizes, size{key, name, len(data), err}) }
	}
	as := func(form string) ([]byte, error) { return target{form: form, framing: framing}.encode(file) }
	der, derErr := as("der")
	certs, certsErr := file.Certificates()
	var bare []byte
	for _, cert := range certs {
		bare = append(bare, cert.Bytes(framing)...)
	}
	adder("der", "DER")(der, derErr)
	adder("cose_x509", "COSE_X509")(coseX509(file))
	adder("deflate", "DER + DEFLATE")(compress(der, newDeflate), derErr)
	adder("brotli", "DER + Brotli")(compress(der, newBrotli), derErr)
	adder("cxf", "CXF")(as("cxf"))
	adder("draft_2020", "2020 profile")(as("draft-2020"))
	adder("draft_2021", "2021 draft")(as("draft-2021"))
	adder("c509", "C509")(bare, certsErr)
	adder("cose_c509", "COSE_C509")(as("cose"))
	adder("c509_brotli", "C509 + Brotli")(compress(bare, newBrotli), certsErr)
	return sizes
}

// coseX509 returns the value of x5chain (RFC 9360).
func coseX509(file pemfmt.File) ([]byte, error) {
	var w cursor.Writer
	if len(file) > 1 {
		w.Array(len(file))
	}
	for _, item := range file {
		der, err := target{form: "der"}.encodeX509(item)
		if err != nil {
			return nil, err
		}
		w.Bytes(der)
	}
	return w, nil
}

func newDeflate(w io.Writer) io.WriteCloser {
	deflate, _ := flate.NewWriter(w, flate.BestCompression) // a valid level
	return deflate
}

// newBrotli has the level that the draft measures with.
func newBrotli(w io.Writer) io.WriteCloser { return brotli.NewWriterLevel(w, brotli.BestCompression) }

func compress(data []byte, newWriter func(io.Writer) io.WriteCloser) []byte {
	var b bytes.Buffer
	w := newWriter(&b)
	w.Write(data) // a bytes.Buffer takes everything
	w.Close()
	return b.Bytes()
}

func reportSizes(sizes []size, certificates int) report {
	r, refused := report{{key: "certificates", value: certificates}}, report{}
	for _, s := range sizes {
		if s.err == nil {
			r.add(s.key, "", s.bytes)
		} else {
			r.add(s.key, "", nil)
			refused.add(s.key, "", whyNot(s.err))
		}
	}
	r.add("refused", "", refused)
	return r
}

func whyNot(err error) string {
	if e, ok := errors.AsType[*c509.ConvertError](err); ok {
		if which, _, ok := strings.Cut(err.Error(), ": "); ok && strings.HasPrefix(which, "item ") {
			return which + ": " + escape(e.Detail)
		}
		return escape(e.Detail)
	}
	reason, _, _ := strings.Cut(err.Error(), "; --") // advice on flags is for convert
	return escape(reason)
}

// chart draws a bar for each size, and compares it with the first, which is DER.
func chart(sizes []size) (text []byte) {
	const width = 40
	largest := 1
	for _, s := range sizes {
		largest = max(largest, s.bytes)
	}
	text = fmt.Appendf(text, "%-14s %8s %6s\n", "format", "bytes", "of DER")
	for _, s := range sizes {
		share := ""
		if sizes[0].err == nil {
			share = fmt.Sprintf("%.0f%%", 100*float64(s.bytes)/float64(sizes[0].bytes))
		}
		if s.err != nil {
			text = fmt.Appendf(text, "%-14s %8s %6s  %s\n", s.name, "-", "", whyNot(s.err))
		} else {
			text = fmt.Appendf(text, "%-14s %8d %6s  %s\n", s.name, s.bytes, share, strings.Repeat("#", max(1, int(width*int64(s.bytes)/int64(largest)))))
		}
	}
	return text
}
