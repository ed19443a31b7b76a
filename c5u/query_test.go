package c5u_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/goc509/go-c509/c5u"
	"github.com/goc509/go-c509/vectors"
)

func TestMadeUpQueriesAndForeignBodies(t *testing.T) {
	var plain atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/octet-stream")
		if r.URL.Path == "/der" {
			w.Write(vectors.Draft19()[0].DER)
			return
		}
		if r.URL.RawQuery == "" {
			plain.Add(1)
		}
		w.Write(vectors.Draft19()[0].Native)
	}))
	defer server.Close()
	fetcher, err := c5u.NewFetcher(c5u.Config{Allow: []string{server.URL}})
	if err != nil {
		t.Fatal(err)
	}
	const cached = 1024
	for i := range cached + 3 {
		uri := server.URL + "/chain"
		if i%(cached+2) != 0 {
			uri += fmt.Sprint("?", i)
		}
		if _, err := fetcher.Fetch(t.Context(), uri, nil); err != nil {
			t.Fatal(err)
		}
	}
	if plain.Load() != 1 {
		t.Errorf("the chain was pushed out of the cache: %d requests", plain.Load())
	}
	if _, err := fetcher.Fetch(t.Context(), server.URL+"/der", nil); err == nil || !strings.Contains(err.Error(), "got DER") {
		t.Errorf("got %v, want an error that names DER", err)
	}
}
