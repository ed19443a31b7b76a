package budget

import (
	"context"
	"errors"
	"testing"

	"github.com/goc509/go-c509/internal/fault"
)

func TestEachKindIsRefusedJustPastItsLimit(t *testing.T) {
	for kind, limit := range map[Kind]int{Signatures: 100, Steps: 10_000, Comparisons: 250_000} {
		var b Budget
		if err := errors.Join(b.Spend(kind, int64(limit)), b.Err()); err != nil {
			t.Errorf("kind %d at its limit: %v", kind, err)
		}
		for _, err := range []error{b.Spend(kind, 1), b.Err()} {
			if e, ok := errors.AsType[*fault.LimitError](err); !ok || e.Max != limit {
				t.Errorf("kind %d past its limit: %v", kind, err)
			}
		}
	}
}

func TestOneDecisionHasOneBudget(t *testing.T) {
	ctx, first := Attach(t.Context())
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if _, inner := Attach(ctx); inner != first {
		t.Error("a derived context got a new budget")
	}
	if _, other := Attach(t.Context()); other == first {
		t.Error("two decisions share a budget")
	}
}
