package c509_test

import (
	"bytes"
	"sync"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

func TestParsingA1TakesAtMostFourAllocations(t *testing.T) {
	a1 := vectors.Draft19()[0]
	for kind, data := range map[c509.Type][]byte{c509.Reencoded: a1.Reencoded, c509.Native: a1.Native} {
		var cert *c509.Certificate
		if n := testing.AllocsPerRun(100, func() { cert = must(c509.Parse(data)) }); n > 4 {
			t.Errorf("%v: %v allocations, want at most 4", kind, n)
		}
		wantBytes(t, kind.String(), cert.Bytes(c509.Draft19), data)
	}
}

// Conversions reuse working memory, so no result, option or error may pass from
// one to the next.
func TestConversionsLeaveNothingToEachOther(t *testing.T) {
	examples := vectors.Draft19()[:4]
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			var certs []*c509.Certificate
			for _, e := range examples {
				must(c509.FromDER(e.DER, c509.Uncompressed))
				if _, err := c509.FromDER(e.DER[:len(e.DER)-1]); err == nil {
					t.Errorf("%s converted though cut short", e.Name)
				}
				certs = append(certs, must(c509.FromDER(e.DER)))
			}
			for i, e := range examples {
				if got := certs[i].Bytes(c509.Draft19); !bytes.Equal(got, e.Reencoded) {
					t.Errorf("%s: got %x, want %x", e.Name, got, e.Reencoded)
				}
			}
		})
	}
	group.Wait()
}
