package coapx

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/plgd-dev/go-coap/v3/message"
	"github.com/plgd-dev/go-coap/v3/message/codes"
	"github.com/plgd-dev/go-coap/v3/net/client"
)

// The bounds of a Service. Half of any but the last two counts as load.
const (
	maxRunning    = 512      // handlers
	maxAnswers    = 64 << 10 // kept for retransmissions
	maxTransfers  = 16 << 10 // in each direction
	maxTableBytes = 16 << 20 // in each table
	maxProven     = 16 << 10 // addresses

	// maxExcess is how many more bytes may go to unproven addresses in a second
	// than came from them, before that is load.
	maxExcess = 128 << 10

	entryOverhead = 256 // bytes that a table spends on an entry, roughly
)

// A Service serves requests that must be handled only once. It detects duplicates,
// assembles Block1 requests, and keeps a response for the client to fetch its blocks.
//
// Under load it answers an address that may be forged with an Echo challenge, no
// larger than the request, and keeps nothing for it.
type Service struct {
	// Handle returns the code, options and whole payload of the response to a whole
	// request. For a GET it runs again for each block and each duplicate.
	Handle func(ctx context.Context, request message.Message, peer net.Addr) message.Message
	// MaxBody bounds the payload of a request.
	MaxBody int
	// Loaded reports the application's own load, with so many handlers running.
	Loaded func(running int) bool
	// Proves reports whether a request holds a secret that was sent to peer.
	Proves func(request message.Message, peer net.Addr) bool
}

// A digest names a datagram or a transfer, with its sender.
type digest [sha256.Size]byte

// An answer is what a request was or will be told.
type answer struct {
	datagram []byte
	repeats  int // the retransmissions seen
}

type server struct {
	Service
	key echoKey

	mu        sync.Mutex
	running   map[digest]*answer
	answers   Table[digest, *answer]
	uploads   Table[digest, []byte]
	downloads Table[digest, message.Message]
	proven    Table[netip.AddrPort, struct{}]
	excess    int
	since     time.Time // when excess was last 0
}

func newTable[K comparable, V any](entries, maxBody int) Table[K, V] {
	return Table[K, V]{MaxEntries: entries, MaxBytes: max(maxTableBytes, 4*maxBody), Life: maxTransmitWait}
}

func newServer(service Service) *server {
	return &server{
		Service:   service,
		key:       newEchoKey(),
		running:   map[digest]*answer{},
		answers:   newTable[digest, *answer](maxAnswers, 0),
		uploads:   newTable[digest, []byte](maxTransfers, service.MaxBody),
		downloads: newTable[digest, message.Message](maxTransfers, service.MaxBody),
		proven:    newTable[netip.AddrPort, struct{}](maxProven, 0),
	}
}

// Serve answers requests on conn until ctx ends, and then returns nil. It closes conn.
func (service Service) Serve(ctx context.Context, conn *net.UDPConn) error {
	s := newServer(service)
	defer Every(time.Second, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.answers.Expire()
		s.uploads.Expire()
		s.downloads.Expire()
		s.proven.Expire()
	})()
	return listen(ctx, conn, s.receive)
}

// Every calls f at intervals until stop, which waits for a call under way.
func Every(interval time.Duration, f func()) (stop func()) {
	done := make(chan struct{})
	go func() {
		for tick := time.Tick(interval); ; {
			select {
			case <-tick:
				f()
			case <-done:
				return
			}
		}
	}()
	return func() { done <- struct{}{} }
}

// A call is a request on its way through the server.
type call struct {
	arrival
	request  message.Message
	id       digest
	proven   bool
	uploaded block // Block1
	asked    block // Block2
}

// receive does all that is quick, and returns the handler's work if there is any.
func (s *server) receive(a arrival) func(context.Context) {
	request, rejection, ok := readRequest(a.datagram)
	if !ok {
		a.send(rejection)
		return nil
	}
	// The whole datagram counts, and not only its message ID, so that a client
	// that restarts its IDs is not given an old answer.
	c := &call{arrival: a, request: request, id: sha256.Sum256(append(fmt.Appendln(nil, a.peer), a.datagram...))}

	s.mu.Lock()
	defer s.mu.Unlock()
	if first := s.running[c.id]; first != nil {
		first.repeats = min(first.repeats+1, maxRetransmit)
		return nil
	}
	loaded := s.loaded()
	c.proven = s.isProven(c, loaded)
	suspect := loaded && !c.proven
	// What was answered before the load began is still owed its retransmissions.
	if first, ok := s.answers.Get(c.id); ok && (!suspect || first.repeats < maxRetransmit || len(first.datagram) <= len(a.datagram)) {
		first.repeats++
		s.transmit(c, first.datagram)
		return nil
	}
	if suspect {
		challenge := reply(request, message.Message{Code: codes.Unauthorized, Options: s.key.offer(a.peer)})
		if len(challenge) <= len(a.datagram) {
			a.send(challenge)
		}
		return nil
	}
	if len(s.running) >= maxRunning {
		return nil // the client asks again
	}
	if m, done := s.assemble(c); done {
		s.finish(c, m, &answer{})
		return nil
	}
	s.running[c.id] = &answer{}
	return func(ctx context.Context) {
		m := s.Handle(ctx, c.request, c.peer)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.finish(c, s.firstBlock(c, m), s.running[c.id])
		delete(s.running, c.id)
	}
}

func (s *server) loaded() bool {
	if now := time.Now(); now.Sub(s.since) >= time.Second {
		s.excess, s.since = 0, now
	}
	return s.excess >= maxExcess || 2*len(s.running) >= maxRunning ||
		s.answers.HalfFull(0) || s.uploads.HalfFull(0) || s.downloads.HalfFull(0) || s.Loaded(len(s.running))
}

// isProven remembers an address, since many clients return an Echo value only once.
func (s *server) isProven(c *call, loaded bool) bool {
	if _, ok := s.proven.Get(c.peer.AddrPort()); ok {
		return true
	}
	if !s.key.proves(c.request, c.peer) && !(loaded && s.Proves(c.request, c.peer)) {
		return false
	}
	s.proven.Put(c.peer.AddrPort(), struct{}{}, entryOverhead)
	return true
}

// finish answers a call and the retransmissions that came meanwhile, and keeps
// the answer for later ones.
func (s *server) finish(c *call, m message.Message, a *answer) {
	a.datagram = reply(c.request, m)
	if c.request.Code != codes.GET {
		s.answers.Put(c.id, a, entryOverhead+len(a.datagram))
	}
	for range 1 + a.repeats {
		s.transmit(c, a.datagram)
	}
}

func (s *server) transmit(c *call, datagram []byte) {
	if !c.proven {
		s.excess += max(0, len(datagram)-len(c.datagram))
	}
	c.send(datagram)
}

// assemble answers a request that needs no handler, such as one for a block in the
// middle of a transfer. Otherwise it makes the request's payload whole.
func (s *server) assemble(c *call) (m message.Message, done bool) {
	options, payload := c.request.Options, c.request.Payload
	if len(client.GetUnknownCriticalOptions(options)) > 0 {
		return message.Message{Code: codes.BadOption}, true
	}
	b, err1 := readBlock(options, message.Block1)
	asked, err2 := readBlock(options, message.Block2)
	if err1 != nil || err2 != nil {
		return message.Message{Code: codes.BadRequest}, true
	}
	c.uploaded, c.asked = b, asked
	if asked.offset > 0 && c.request.Code != codes.GET {
		whole, ok := s.downloads.Get(c.transfer())
		if !ok {
			return message.Message{Code: codes.RequestEntityIncomplete}, true
		}
		return cut(whole, asked, maxBlock, nil), true
	}
	announced, _ := options.GetUint32(message.Size1)
	if max(int64(announced), int64(b.offset+len(payload))) > int64(s.MaxBody) {
		return message.Message{Code: codes.RequestEntityTooLarge, Options: message.Options{Uint(message.Size1, uint32(s.MaxBody))}}, true
	}
	if b.size == 0 {
		return m, false
	}
	if len(payload) > b.size || b.more && len(payload) < b.size {
		return message.Message{Code: codes.BadRequest}, true
	}
	key := c.transfer()
	body, _ := s.uploads.Get(key)
	if b.offset > len(body) {
		return message.Message{Code: codes.RequestEntityIncomplete}, true
	}
	body = append(body[:b.offset], payload...)
	if b.more {
		s.uploads.Put(key, body, entryOverhead+cap(body))
		return message.Message{Code: codes.Continue, Options: message.Options{b.option(message.Block1)}}, true
	}
	s.uploads.Take(key)
	c.request.Payload = body
	return m, false
}

// firstBlock returns what to send of the handler's response, and keeps the rest.
func (s *server) firstBlock(c *call, whole message.Message) message.Message {
	if c.request.Code != codes.GET && len(cut(whole, c.asked, maxBlock, nil).Payload) < len(whole.Payload) {
		// The ETag shows a client when a later response has replaced this one.
		whole.Options = append(slices.Clip(whole.Options), message.Option{ID: message.ETag, Value: slices.Clone(c.id[:4])})
		s.downloads.Put(c.transfer(), whole, entryOverhead+cap(whole.Payload))
	}
	m := cut(whole, c.asked, maxBlock, nil)
	if c.uploaded.size != 0 {
		m.Options = append(slices.Clip(m.Options), c.uploaded.option(message.Block1))
	}
	return m
}

// transfer names the block-wise operation of a call (RFC 9175, section 3.3).
func (c *call) transfer() digest {
	name := fmt.Appendln(nil, c.peer, c.request.Code)
	for _, o := range c.request.Options {
		if o.ID == message.URIPath || o.ID == message.URIQuery || o.ID == message.RequestTag {
			name = fmt.Appendf(name, "%d=%x ", o.ID, o.Value)
		}
	}
	return sha256.Sum256(name)
}
