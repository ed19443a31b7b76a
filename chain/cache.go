package chain

import (
	"hash/maphash"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/goc509/go-c509/c509"
)

// The bounds on what a Validator remembers. Sizes are those of the encoded
// certificates.
const (
	cacheEntries  = 4096
	cacheBytes    = 2 << 20
	maxCachedSize = 16 << 10
)

// seed keys the hashes of certificates. A hash only finds a node, and the bytes
// then confirm it.
var seed = maphash.MakeSeed()

// A cache holds the nodes that were used last, by the hash of their certificate.
type cache struct {
	mu    sync.Mutex
	nodes *simplelru.LRU[uint64, *node]
	bytes int
}

func newCache() (c *cache, err error) {
	c = new(cache)
	c.nodes, err = simplelru.NewLRU(cacheEntries, func(_ uint64, n *node) { c.bytes -= n.size })
	return c, err
}

// find does not count as a use: anyone can present a certificate.
func (c *cache) find(hash uint64, cert *c509.Certificate) *node {
	c.mu.Lock()
	defer c.mu.Unlock()
	if n, ok := c.nodes.Peek(hash); ok && n.cert.Equal(cert) {
		return n
	}
	return nil
}

// remember takes the nodes of a valid path. Only those get in, so a stranger
// cannot push anything out.
func (c *cache) remember(path *Path) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, n := range path.nodes {
		if _, known := c.nodes.Get(n.hash); !known && n.size <= maxCachedSize {
			c.nodes.Add(n.hash, n)
			c.bytes += n.size
		}
	}
	for c.bytes > cacheBytes {
		c.nodes.RemoveOldest()
	}
}
