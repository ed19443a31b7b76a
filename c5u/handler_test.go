package c5u

import (
	"bytes"
	"context"
	"errors"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/goc509/go-c509/c509"
)

var published = Chains{"one": {certA}, "a/two": {certA, certB}, "bad": {nil}, `a\b`: {certA}}

func serve(s Source, method, target string, header ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	for pair := range slices.Chunk(header, 2) {
		r.Header.Add(pair[0], pair[1])
	}
	NewHandler(s).ServeHTTP(w, r)
	return w
}

func TestHandlerNegotiates(t *testing.T) {
	const old, chain, bare = "application/cose-c509-cert; usage=chain", "application/cose-c509+cbor; usage=chain", "application/cose-c509-cert+cbor"
	for _, c := range []struct {
		path, accept, mediaType string
		body                    []byte
	}{
		{"/one", "", old, one19},
		{"/a/two", "text/html, */*;q=0.8", old, two19},
		{"/a/two", "application/*", old, two19},
		{"/a/two", chain + ", application/cose-c509-cert", old, two19},
		{"/a/two", chain, chain, two21},
		{"/a/two", "*/*, Application/COSE-C509+cbor", chain, two21},
		{"/a/two", old + ";q=0, */*", chain, two21},
		{"/one", old + ";q=0.5, " + bare, bare, arrayA},
		{"/one", chain, "", nil},
		{"/a/two", bare, "", nil},
		{"/a/two", "application/cose-c509+cbor; usage=bag", "", nil},
		{"/one", "text/html, */*;q=NaN", "", nil},
	} {
		w := serve(published, "GET", c.path, "Accept", c.accept)
		if w.Header().Get("Vary") != "Accept" || c.body == nil && w.Code != 406 ||
			c.body != nil && (w.Code != 200 || w.Header().Get("Content-Type") != c.mediaType || !bytes.Equal(w.Body.Bytes(), c.body)) {
			t.Errorf("%s, %s: got %d, %v", c.path, c.accept, w.Code, w.Header())
		}
	}
}

func TestHandlerAnswersHeadAndConditionalRequests(t *testing.T) {
	head := serve(published, "HEAD", "/one")
	if head.Code != 200 || head.Body.Len() != 0 || head.Header().Get("Content-Length") != "142" {
		t.Errorf("HEAD: %d, %v", head.Code, head.Header())
	}
	etag := head.Header().Get("ETag")
	w := serve(published, "GET", "/one", "If-None-Match", `"x", W/`+etag)
	if h := w.Header(); w.Code != 304 || w.Body.Len() != 0 || h.Get("ETag") != etag || h.Get("Cache-Control") != "max-age=60" || h.Get("Vary") != "Accept" {
		t.Errorf("same ETag: %d, %v", w.Code, h)
	}
	if w := serve(published, "GET", "/one", "If-None-Match", etag, "Accept", "application/cose-c509-cert+cbor"); w.Code != 200 {
		t.Errorf("the ETag of another type: %d", w.Code)
	}
}

type failing struct{}

func (failing) Chain(context.Context, string) (c509.List, error) { return nil, errors.New("secret") }

func TestHandlerCleansPathsAndHidesErrors(t *testing.T) {
	for target, want := range map[string]int{"/../one": 200, "/a//x/%2e%2e/two": 200, "/": 404, "/none": 404, "/a%5Cb": 404, "/bad": 500} {
		if w := serve(published, "GET", target); w.Code != want {
			t.Errorf("%s: got %d, want %d", target, w.Code, want)
		}
	}
	if w := serve(published, "POST", "/one"); w.Code != 405 || w.Header().Get("Allow") != "GET, HEAD" {
		t.Errorf("POST: %d, %v", w.Code, w.Header())
	}
	if w := serve(failing{}, "GET", "/one"); w.Code != 500 || strings.Contains(w.Body.String(), "secret") {
		t.Errorf("failing source: %d, %s", w.Code, w.Body)
	}
}
