package crl

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/goc509/go-c509/chain"
)

// A Checker is a [chain.Revocation] that answers from a set of lists. It is safe
// for concurrent use. The zero value has no lists, and knows no status.
//
// A certificate is good if current lists that verify cover it for every reason,
// and no list revokes it. A delta CRL makes its base current. A revocation is
// final, even once its list has run out. A hold stands until a later list of the
// same issuer and scope clears it.
type Checker struct {
	byIssuer atomic.Pointer[map[string][]*List] // each newest first
}

var _ chain.Revocation = (*Checker)(nil)

// NewChecker returns a Checker of the given lists, in any order. They need not
// be trusted, since each is verified before use. Nil ones are skipped.
func NewChecker(lists ...*List) *Checker {
	c := new(Checker)
	c.Replace(lists...)
	return c
}

// Replace swaps all the lists for these, in one step. A status check that is
// under way finishes with the old ones.
func (c *Checker) Replace(lists ...*List) {
	lists = slices.DeleteFunc(slices.Clone(lists), func(l *List) bool { return l == nil })
	slices.SortStableFunc(lists, func(a, b *List) int { return b.thisUpdate.Compare(a.thisUpdate) })
	byIssuer := map[string][]*List{}
	for _, l := range lists {
		byIssuer[l.issuerKey] = append(byIssuer[l.issuerKey], l)
	}
	c.byIssuer.Store(&byIssuer)
}

// CheckStatus returns nil for a good certificate. Otherwise the error wraps
// [chain.ErrRevoked] or [chain.ErrStatusUnknown], or is a c509.LimitError or the
// context's error. A [chain.Validator] calls it.
func (c *Checker) CheckStatus(ctx context.Context, q *chain.Query) error {
	t, err := newTarget(q.Certificate())
	if err != nil {
		return unknown(err.Error())
	}
	d := &decision{ctx: ctx, query: q, target: t}
	if byIssuer := c.byIssuer.Load(); byIssuer != nil {
		for _, issuer := range slices.Sorted(maps.Keys(t.points)) {
			d.gather((*byIssuer)[issuer])
		}
	}
	return d.decide()
}
