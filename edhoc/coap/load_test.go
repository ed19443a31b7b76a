package coap

import (
	"math/rand/v2"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/goc509/go-c509/edhoc"
)

// crowd runs clients at once, each making handshakes in turn.
func (f *fixture) crowd(t *testing.T, clients, each int, newClient func(n int) func() (*edhoc.Session, error)) {
	sessions := make([]*edhoc.Session, clients*each)
	var group sync.WaitGroup
	for n := range clients {
		connect := newClient(n)
		group.Go(func() {
			for i := range each {
				var err error
				if sessions[n*each+i], err = connect(); err != nil {
					t.Errorf("client %d, handshake %d: %v", n, i, err)
					return
				}
			}
		})
	}
	if group.Wait(); !t.Failed() {
		f.agree(t, sessions...)
	}
}

func handshakesEach() int {
	if testing.Short() {
		return 2
	}
	return 50
}

func TestManyClientsAgreeOnTheirKeys(t *testing.T) {
	f := newFixture(t, 0).serve(t)
	f.crowd(t, 200, handshakesEach(), func(int) func() (*edhoc.Session, error) {
		return func() (*edhoc.Session, error) { return Connect(t.Context(), f.uri, f.client) }
	})
}

// relay passes one client's datagrams to and from the server, and drops a tenth.
func relay(t *testing.T, server string, seed int, dropped *atomic.Int64) string {
	front, back := must(net.ListenUDP("udp", loopback)), must(net.Dial("udp", server))
	t.Cleanup(func() { front.Close(); back.Close() })
	var client atomic.Pointer[net.UDPAddr]
	pass := func(direction uint64, read, write func([]byte) (int, error)) {
		random, buffer := rand.New(rand.NewPCG(uint64(seed), direction)), make([]byte, 2048)
		for {
			switch n, err := read(buffer); {
			case err != nil:
				return
			case random.IntN(10) == 0:
				dropped.Add(1)
			default:
				write(buffer[:n])
			}
		}
	}
	go pass(0, func(b []byte) (int, error) {
		n, from, err := front.ReadFromUDP(b)
		if err == nil {
			client.Store(from)
		}
		return n, err
	}, back.Write)
	go pass(1, back.Read, func(b []byte) (int, error) { return front.WriteToUDP(b, client.Load()) })
	return front.LocalAddr().String()
}

func TestHandshakesCompleteThroughALossyRelay(t *testing.T) {
	for name, c := range map[string]struct{ cas, clients, each, maxHalfOpen int }{
		"many":              {0, 200, handshakesEach(), 0},
		"blocks under load": {7, 20, 2, 24},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, c.cas)
			f.MaxHalfOpen = c.maxHalfOpen
			f.serve(t)
			var dropped atomic.Int64
			f.crowd(t, c.clients, c.each, func(n int) func() (*edhoc.Session, error) {
				client := dial(t, relay(t, f.address, n, &dropped), f.client)
				return func() (*edhoc.Session, error) { return client.connect(t.Context()) }
			})
			if dropped.Load() == 0 {
				t.Error("the relay dropped nothing")
			}
		})
	}
}

func heap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestMemoryStaysBoundedWhenClientsVanish(t *testing.T) {
	const count, allowed = 2000, 4 << 20
	for name, answersEcho := range map[string]bool{"at once": false, "after Echo": true} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 0)
			f.MaxHalfOpen = 100
			f.serve(t)
			// The Responder has to keep C_I, so without a bound this would hold 8 MB.
			greedy := f.client
			greedy.ConnectionID = func([]byte) ([]byte, error) { return make([]byte, 4000), nil }
			_, payload := first(greedy)
			s, c := newSimple(t, f.address), dial(t, f.address, greedy)
			before := heap()
			for range count {
				if answersEcho {
					must(c.post(t.Context(), nil, payload))
				} else {
					s.post(payload)
				}
			}
			if grown := heap() - before; grown > allowed {
				t.Errorf("the heap grew by %d bytes", grown)
			} else {
				t.Logf("the heap grew by %d bytes", grown)
			}
			f.agree(t, f.connect(t))
		})
	}
}
