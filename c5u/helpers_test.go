package c5u

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

// The two forms of example A.1, framed by hand.
var (
	seqA, seqB = vectors.Draft19()[0].Native, vectors.Draft19()[0].Reencoded
	arrayA     = cat("\x8b", seqA)
	one19      = cat("\x58\x8c", seqA)
	two19      = slices.Concat(cat("\x82\x58\x8c", seqA), cat("\x58\x8c", seqB))
	two21      = slices.Concat(cat("\x82\x58\x8d\x8b", seqA), cat("\x58\x8d\x8b", seqB))
	certA      = must(c509.Parse(seqA))
	certB      = must(c509.Parse(seqB))

	errNowhere = errors.New("this dialer connects nowhere")
)

func cat(prefix string, b []byte) []byte { return append([]byte(prefix), b...) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// offline returns a fetcher that can neither resolve nor connect.
func offline(t *testing.T, c Config) *Fetcher {
	f := must(NewFetcher(c))
	t.Cleanup(f.Close)
	f.dialer = dialer{
		lookup:  func(context.Context, string, string) ([]netip.Addr, error) { return nil, errNowhere },
		connect: func(context.Context, string, string) (net.Conn, error) { return nil, errNowhere },
	}
	return f
}

// A site is a loopback server, and a fetcher with a fake clock that can connect to
// nothing else.
type site struct {
	*httptest.Server
	f        *Fetcher
	requests atomic.Int64
	elapsed  atomic.Int64
}

// newSite takes paths as the entries of c.Allow, and allows them all by default.
func newSite(t *testing.T, c Config, h http.HandlerFunc) *site {
	s := new(site)
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.requests.Add(1)
		w.Header().Set("Content-Type", "application/cbor")
		h(w, r)
	}))
	t.Cleanup(s.Close)
	if c.Allow == nil {
		c.Allow = []string{"/"}
	}
	for i := range c.Allow {
		c.Allow[i] = s.URL + c.Allow[i]
	}
	s.f = offline(t, c)
	reach(s.f, s.Server)
	s.f.now = func() time.Time { return time.Unix(1e9, s.elapsed.Load()) }
	return s
}

func reach(f *Fetcher, servers ...*httptest.Server) {
	f.dialer.connect = func(ctx context.Context, network, address string) (net.Conn, error) {
		for _, s := range servers {
			if address == s.Listener.Addr().String() {
				return new(net.Dialer).DialContext(ctx, network, address)
			}
		}
		return nil, errNowhere
	}
}

func (s *site) pass(d time.Duration) { s.elapsed.Add(int64(d)) }

func (s *site) fetch(path string) (c509.List, error) {
	return s.f.Fetch(context.Background(), s.URL+path, nil)
}

func (s *site) wantRequests(t *testing.T, n int64) {
	t.Helper()
	if got := s.requests.Load(); got != n {
		t.Errorf("%d requests, want %d", got, n)
	}
}

func wantError(t *testing.T, err, cause error) {
	t.Helper()
	if !errors.Is(err, ErrFetch) || !errors.Is(err, cause) {
		t.Errorf("got %v, want ErrFetch and %v", err, cause)
	}
}

// fake is a Transport for coap.
type fake func(context.Context, *Request) (*Response, error)

func (fake) Schemes() []string { return []string{"coap"} }

func (f fake) Get(ctx context.Context, r *Request) (*Response, error) { return f(ctx, r) }

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func wantNoGoroutine(t *testing.T) {
	t.Helper()
	buf := make([]byte, 1<<20)
	eventually(t, "no goroutine is left", func() bool {
		stacks := string(buf[:runtime.Stack(buf, true)])
		return !strings.Contains(stacks, "(*Fetcher)") && !strings.Contains(stacks, "http.(*Transport)")
	})
}

// waiter is a context that counts the callers that have begun to wait on it.
type waiter struct {
	context.Context
	n *atomic.Int64
}

func (w waiter) Done() <-chan struct{} {
	w.n.Add(1)
	return w.Context.Done()
}

// silentHost returns a loopback address that takes connections and says nothing.
func silentHost(t *testing.T) string {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { l.Close() })
	return l.Addr().String()
}
