package c5u_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/c5u"
	"github.com/goc509/go-c509/vectors"
)

func Example() {
	cert, err := c509.Parse(vectors.Draft19()[0].Native)
	if err != nil {
		log.Fatal(err)
	}
	server := httptest.NewServer(c5u.NewHandler(c5u.Chains{"chains/sensor": {cert}}))
	defer server.Close()

	fetcher, err := c5u.NewFetcher(c5u.Config{Allow: []string{server.URL + "/chains"}})
	if err != nil {
		log.Fatal(err)
	}
	defer fetcher.Close()

	certs, err := fetcher.Fetch(context.Background(), server.URL+"/chains/sensor", nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(certs[0].Issuer())

	_, err = fetcher.Fetch(context.Background(), server.URL+"/chains/../admin", nil)
	fmt.Println(errors.Is(err, c5u.ErrNotAllowed))
	// Output:
	// CN=RFC test CA
	// true
}
