// Package budget bounds the work of one trust decision. A decision can span
// several signers, candidates, paths and CRLs, in as many packages, so its
// budget travels in the context.
package budget

import (
	"context"
	"sync/atomic"

	"github.com/goc509/go-c509/internal/fault"
)

// Kind is a kind of work.
type Kind int

const (
	Signatures  Kind = iota // public key operations
	Steps                   // issuers tried while building paths
	Comparisons             // of names with constraints, and of policies
	Fetches                 // of chains by URI
)

// The bounds, which packages chain and trust export.
const (
	MaxSignatures  = 100
	MaxSteps       = 10_000
	MaxComparisons = 250_000
	MaxFetches     = 8
)

var limits = [...]fault.LimitError{
	Signatures:  {What: "signature checks for one decision", Max: MaxSignatures},
	Steps:       {What: "path building steps for one decision", Max: MaxSteps},
	Comparisons: {What: "name and policy comparisons for one decision", Max: MaxComparisons},
	Fetches:     {What: "fetched chains for one decision", Max: MaxFetches},
}

// A Budget counts the work done so far.
type Budget struct{ spent [len(limits)]atomic.Int64 }

type contextKey struct{}

// Attach returns the budget of the decision that ctx belongs to, and starts one
// if there is none.
func Attach(ctx context.Context) (context.Context, *Budget) {
	if b, ok := ctx.Value(contextKey{}).(*Budget); ok {
		return ctx, b
	}
	b := new(Budget)
	return context.WithValue(ctx, contextKey{}, b), b
}

// Spend books work that is about to be done, and refuses it if it is too much.
func (b *Budget) Spend(kind Kind, n int64) error {
	if b.spent[kind].Add(n) > int64(limits[kind].Max) {
		return new(limits[kind])
	}
	return nil
}

// Err returns the limit that has been passed, if any has.
func (b *Budget) Err() error {
	for kind := range limits {
		if err := b.Spend(Kind(kind), 0); err != nil {
			return err
		}
	}
	return nil
}
