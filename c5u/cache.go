package c5u

import (
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/goc509/go-c509/c509"
)

// An entry is a chain or a failure.
type entry struct {
	certs   c509.List
	size    int
	err     error
	expires time.Time
	// nextRefetch is when a thumbprint that misses may next cause a request.
	nextRefetch time.Time
}

// A cache drops the least recently used entries to stay within a count and
// maxCacheBytes. It is not safe for concurrent use.
type cache struct {
	entries *simplelru.LRU[string, *entry]
	bytes   int
}

func newCache(maxEntries int) *cache {
	c := new(cache)
	// NewLRU fails only for a size below 1.
	c.entries, _ = simplelru.NewLRU(maxEntries, func(_ string, e *entry) { c.bytes -= e.size })
	return c
}

// get returns a fresh entry, or nil.
func (c *cache) get(key string, now time.Time) *entry {
	e, ok := c.entries.Get(key)
	if ok && !now.Before(e.expires) {
		c.entries.Remove(key)
		return nil
	}
	return e
}

// put drops what key had, even if e cannot be kept in its place.
func (c *cache) put(key string, e *entry, now time.Time) {
	c.entries.Remove(key)
	if !now.Before(e.expires) || e.size > maxCacheBytes {
		return
	}
	c.entries.Add(key, e)
	for c.bytes += e.size; c.bytes > maxCacheBytes; {
		c.entries.RemoveOldest()
	}
}
