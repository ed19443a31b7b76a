package edhoc

import (
	"errors"
	"testing"

	"github.com/goc509/go-c509/c509"
)

func TestAMessageHasAtMost32KiBByDefault(t *testing.T) {
	const limit = 32 << 10
	for n := 1; n <= 4; n++ {
		p := newPair(t, StaticStatic, 0, "kid")
		failsAt := func(number int) {
			t.Helper()
			if e, ok := errors.AsType[*c509.LimitError](p.failsAt(t, number, c509.ErrLimit)); !ok || e.Max != limit {
				t.Errorf("message_%d: got %v", n, e)
			}
		}
		p.sending(n, EAD{Value: make([]byte, 300)})
		p.succeeds(t)
		room := limit - len(p.messages[n]) + 300
		p.sending(n, EAD{Value: make([]byte, room)})
		if p.succeeds(t); len(p.messages[n]) != limit {
			t.Fatalf("message_%d has %d bytes", n, len(p.messages[n]))
		}

		p.sending(n, EAD{Value: make([]byte, room+1)})
		failsAt(n - 1)
		sender := []*Config{&p.rc, &p.ic}[n%2]
		sender.MaxMessageSize = limit + 1
		failsAt(n)
	}
}
