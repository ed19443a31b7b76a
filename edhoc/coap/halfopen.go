package coap

import (
	"net"
	"sync"
	"time"

	"github.com/goc509/go-c509/edhoc"
	"github.com/goc509/go-c509/internal/coapx"
)

// exchangeSize is about what a Responder holds beside what message_1 gave it.
const exchangeSize = 1 << 10

// An exchange awaits message_3.
type exchange struct {
	responder *edhoc.Responder
	peer      net.Addr
}

// halfOpen holds the exchanges by C_R, and wipes those that it drops.
type halfOpen struct {
	mu      sync.Mutex
	table   coapx.Table[string, exchange]
	closed  bool
	dropped []net.Addr // for sweep to report; at most table.MaxEntries
}

func newHalfOpen(entries, maxMessage int, life time.Duration) *halfOpen {
	h := new(halfOpen)
	// C_I may be nearly as long as a message, so the bytes have a bound of their own.
	h.table.MaxEntries, h.table.MaxBytes, h.table.Life = entries, 2*exchangeSize*entries+maxMessage, life
	h.table.Dropped = func(x exchange) {
		x.responder.Abort()
		if len(h.dropped) < entries {
			h.dropped = append(h.dropped, x.peer)
		}
	}
	return h
}

// add reports false if the identifier is in use or the table is closed.
func (h *halfOpen) add(id []byte, x exchange, message1Size int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if _, used := h.table.Get(string(id)); used || h.closed {
		return false
	}
	h.table.Put(string(id), x, exchangeSize+message1Size)
	return true
}

// take gives an exchange to one caller only, which is what stops a replay.
func (h *halfOpen) take(id []byte) (exchange, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.table.Take(string(id))
}

// sentTo reports whether id went to peer in a message_2.
func (h *halfOpen) sentTo(id []byte, peer net.Addr) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	x, ok := h.table.Get(string(id))
	return ok && x.peer.String() == peer.String()
}

func (h *halfOpen) loaded(coming int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.table.HalfFull(coming)
}

// sweep drops what has expired, and returns the peers dropped since the last call.
func (h *halfOpen) sweep() (dropped []net.Addr) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.table.Expire()
	dropped, h.dropped = h.dropped, nil
	return dropped
}

func (h *halfOpen) close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.table.Clear()
	h.closed = true
}
