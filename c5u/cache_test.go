package c5u

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
)

func TestCacheHonoursFreshness(t *testing.T) {
	const date, later = "Sun, 06 Nov 1994 08:49:37 GMT", "Sun, 06 Nov 1994 08:51:37 GMT"
	for _, c := range []struct {
		fresh  time.Duration
		header []string
	}{
		{defaultFreshness, nil},
		{90 * time.Second, []string{"Cache-Control", "public, Max-Age=90", "Expires", date}},
		{50 * time.Second, []string{"Cache-Control", "max-age=90", "Age", "40"}},
		{2 * time.Minute, []string{"Date", date, "Expires", later}},
		{maxFreshness, []string{"Cache-Control", "max-age=99999999999999999999999"}},
		{0, []string{"Cache-Control", "max-age=90, no-store"}},
		{0, []string{"Cache-Control", "no-cache"}},
		{0, []string{"Cache-Control", "max-age=-1"}},
		{0, []string{"Expires", "0"}},
	} {
		t.Run(fmt.Sprint(c.header), func(t *testing.T) {
			s := newSite(t, Config{}, answer(one19, c.header...))
			must(s.fetch("/"))[0] = nil // must not reach the cache
			if c.fresh > 0 {
				s.pass(c.fresh - 1)
				if !certA.Equal(must(s.fetch("/"))[0]) {
					t.Error("the cached chain changed")
				}
				s.wantRequests(t, 1)
				s.pass(1)
			}
			must(s.fetch("/"))
			s.wantRequests(t, 2)
		})
	}
}

func TestFailuresAreRememberedBriefly(t *testing.T) {
	s := newSite(t, Config{}, http.NotFound)
	for i, step := range []time.Duration{0, failureAge - 1, 1} {
		s.pass(step)
		_, err := s.fetch("/")
		wantError(t, err, ErrNotFound)
		s.wantRequests(t, int64(max(i, 1)))
	}
}

func TestAMissedThumbprintRefetchesOnce(t *testing.T) {
	var body atomic.Value
	body.Store(seqA)
	s := newSite(t, Config{}, func(w http.ResponseWriter, _ *http.Request) { w.Write(body.Load().([]byte)) })
	step := func(ask, want *c509.Certificate, requests int64) {
		t.Helper()
		hash := must(certhash.Of(ask, certhash.SHA256, c509.Draft21))
		got, err := s.f.Fetch(t.Context(), s.URL, &hash)
		if want == nil {
			wantError(t, err, c509.ErrMalformed)
		} else if err != nil || !got[0].Equal(want) {
			t.Errorf("got %v, %v", got, err)
		}
		s.wantRequests(t, requests)
	}
	step(certA, certA, 1)
	body.Store(seqB)
	step(certA, certA, 1)
	step(certB, certB, 2)
	for range 100 {
		step(certA, certB, 2)
	}
	s.pass(refetchInterval)
	step(certA, certB, 3)

	// A refetch that fails does not cost the cached chain.
	body.Store([]byte("oops"))
	s.pass(refetchInterval)
	step(certA, nil, 4)
	step(certB, certB, 4)
	step(certA, certB, 4)
}

func TestCacheIsBounded(t *testing.T) {
	large := cat("\x98\x40", bytes.Repeat(one19, 64))
	for _, c := range []struct {
		body []byte
		fit  int
	}{{one19, maxCacheEntries}, {large, maxCacheBytes / len(large)}, {nil, maxFailures}} {
		requests := 0
		f := offline(t, Config{AllowPublic: true, Transports: []Transport{fake(func(context.Context, *Request) (*Response, error) {
			requests++
			return &Response{Body: c.body, MaxAge: time.Hour}, nil
		})}})
		f.now = func() time.Time { return time.Unix(1e9, 0) }
		fetch := func(i int) int {
			f.Fetch(t.Context(), fmt.Sprint("coap://a.test/", i), nil)
			return requests
		}
		for i := range c.fit + 1 {
			fetch(i)
		}
		if fetch(1) != c.fit+1 || fetch(0) != c.fit+2 {
			t.Errorf("bodies of %d bytes: did not keep exactly %d", len(c.body), c.fit)
		}
	}
}

func TestConcurrentFetchesShareOneRequest(t *testing.T) {
	for _, control := range []string{"max-age=60", "no-store"} {
		release := make(chan struct{})
		s := newSite(t, Config{}, func(w http.ResponseWriter, r *http.Request) {
			<-release
			answer(one19, "Cache-Control", control)(w, r)
		})
		var waiting atomic.Int64
		first, cancel := context.WithCancel(t.Context())
		cancelled := make(chan error)
		go func() {
			_, err := s.f.Fetch(waiter{first, &waiting}, s.URL, nil)
			cancelled <- err
		}()
		eventually(t, "the first caller waits", func() bool { return waiting.Load() == 1 })
		var wg sync.WaitGroup
		for range 1000 {
			wg.Go(func() {
				if got, err := s.f.Fetch(waiter{t.Context(), &waiting}, s.URL, nil); err != nil || !got[0].Equal(certA) {
					t.Errorf("got %v, %v", got, err)
				}
			})
		}
		eventually(t, "all wait", func() bool { return waiting.Load() == 1001 })
		cancel()
		wantError(t, <-cancelled, context.Canceled)
		close(release)
		wg.Wait()
		s.wantRequests(t, 1)
	}
}

func TestTheQueueIsBoundedAndCloseEmptiesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var started atomic.Int64
		f := offline(t, Config{AllowPublic: true, Transports: []Transport{fake(func(ctx context.Context, _ *Request) (*Response, error) {
			started.Add(1)
			<-ctx.Done()
			return nil, ctx.Err()
		})}})
		var wg sync.WaitGroup
		for i := range maxConcurrent + maxQueued {
			wg.Go(func() {
				_, err := f.Fetch(t.Context(), fmt.Sprint("coap://a.test/", i), nil)
				wantError(t, err, context.Cause(f.open))
			})
		}
		synctest.Wait()
		_, err := f.Fetch(t.Context(), "coap://a.test/more", nil)
		wantError(t, err, c509.ErrLimit)
		f.Close()
		wg.Wait()
		_, err = f.Fetch(t.Context(), "coap://a.test/after", nil)
		wantError(t, err, context.Cause(f.open))
		if n := started.Load(); n != maxConcurrent {
			t.Errorf("%d fetches started", n)
		}
	})
}
