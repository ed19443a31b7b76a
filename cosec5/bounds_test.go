package cosec5_test

import (
	"errors"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/cosec5"
)

func TestAMessageHasAtMost64MiBByDefault(t *testing.T) {
	const limit = 64 << 20
	p, zeros := newPKI(t), make([]byte, limit)
	signer := signerOf(p.leaf)
	room := limit - len(must(signer.Sign(zeros[:1<<16]))) + 1<<16
	at := must(signer.Sign(zeros[:room]))
	if got := verify(t, p.config, at, nil); len(at) != limit || len(got.Payload) != room {
		t.Errorf("a message of %d bytes gave a payload of %d", len(at), len(got.Payload))
	}

	_, signing := signer.Sign(zeros[:room+1])
	past := must(signerOf(p.leaf, cosec5.WithMaxSize(limit+1)).Sign(zeros[:room+1]))
	_, verifying := must(cosec5.NewVerifier(p.config)).Verify(t.Context(), past)
	for _, err := range []error{signing, verifying} {
		if e, ok := errors.AsType[*c509.LimitError](err); !ok || e.Max != limit {
			t.Errorf("got %v", err)
		}
	}
}
