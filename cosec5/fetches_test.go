package cosec5_test

import (
	"context"
	"slices"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/cosec5"
	"github.com/goc509/go-c509/internal/testpki"
	"github.com/goc509/go-c509/trust"
)

type oneChain c509.List

func (c oneChain) Fetch(context.Context, string, *certhash.Hash) (c509.List, error) {
	return c509.List(c), nil
}

func TestOneMessageCausesOnlySoManyFetches(t *testing.T) {
	root := testpki.Root(t, "root")
	leaf := root.Leaf(t, "leaf")
	signers := []*cosec5.Signer{signerOf(leaf, cosec5.ByURI("https://pki.example/leaf"))}
	config := trust.Config{Roots: root.Certs(), Fetcher: oneChain(leaf.Chain())}
	verify(t, config, must(cosec5.SignAll(slices.Repeat(signers, trust.MaxFetches), payload)), nil)
	verify(t, config, must(cosec5.SignAll(slices.Repeat(signers, trust.MaxFetches+1), payload)), c509.ErrLimit)
}
