package c5u

import (
	"bytes"
	"net/url"
	"path"
	"strings"
	"testing"
	"unicode"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

// FuzzURIStaysInTheAllowList reads what would be sent as a server would. It only
// asks for the decision, and fetches nothing.
func FuzzURIStaysInTheAllowList(f *testing.F) {
	fetcher := must(NewFetcher(Config{Allow: []string{"https://pki.example/chains"}}))
	base := must(fetcher.admit("https://pki.example/chains/a/b", nil))
	for _, seed := range []string{"https://PKI.example.:0443/chains/a/../%62?q=1#f", "https://pki.example/chains/%2e%2e/x",
		"https://pki.example@other.example/chains", "../c;d/", "//[2001:db8::1]/chains", "https://pki.example/chains/a|%2fb"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, uri string) {
		for _, from := range []*url.URL{nil, base} {
			u, err := fetcher.admit(uri, from)
			if err != nil {
				continue
			}
			sent := u.String()
			seen := must(url.Parse(sent))
			twice := must(url.PathUnescape(seen.Path))
			if !strings.HasPrefix(sent, "https://pki.example:443/chains") || seen.Fragment != "" ||
				!strings.HasPrefix(path.Clean(strings.ReplaceAll(twice, "\\", "/"))+"/", "/chains/") ||
				strings.ContainsFunc(sent, func(r rune) bool { return r <= ' ' || r > '~' }) {
				t.Fatalf("allowed %q", sent)
			}
			if again, err := fetcher.admit(sent, nil); len(sent) <= MaxURILen && (err != nil || again.String() != sent) {
				t.Fatalf("%q becomes %v: %v", sent, again, err)
			}
		}
	})
}

// FuzzResponseHoldsItsCertificates checks that a chain is made of the body's own
// bytes, in order, and that no error lets a server write to a terminal.
func FuzzResponseHoldsItsCertificates(f *testing.F) {
	cert := must(c509.Parse(vectors.Draft19()[0].Native))
	for _, framing := range []c509.Framing{c509.Draft19, c509.Draft21} {
		f.Add("application/cbor", cert.Bytes(framing))
		f.Add("application/cose-c509-cert; usage=chain", must(c509.List{cert, cert}.Marshal(framing)))
		f.Add("", cat("\xd9\xd9\xf7", must(c509.List{cert}.Marshal(framing))))
	}
	f.Fuzz(func(t *testing.T, mediaType string, body []byte) {
		certs, err := decode(&Response{MediaType: mediaType, Body: bytes.Clone(body)})
		if (len(certs) == 0) == (err == nil) {
			t.Fatalf("got %v with the error %v", certs, err)
		}
		if err != nil {
			if text := (&fetchError{mediaType, err}).Error(); strings.ContainsFunc(text, unicode.IsControl) {
				t.Fatalf("the error is %q", text)
			}
			return
		}
		for _, cert := range certs {
			var found bool
			if _, body, found = bytes.Cut(body, cert.Bytes(c509.Draft19)); !found {
				t.Fatalf("%v is not in the body", cert)
			}
		}
		if len(body) != 0 {
			t.Fatalf("ignored %x", body)
		}
	})
}
