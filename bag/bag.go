// Package bag is an unordered set of certificates in memory, indexed for the
// lookups that package trust makes. It is the built-in trust.Store.
//
// Being in a bag makes no certificate trusted, so a bag may hold strangers.
package bag

import (
	"bytes"
	"context"
	"iter"
	"slices"
	"sync"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
)

// A Bag is a set of certificates. It is safe for concurrent use, and the zero
// value is empty and ready. Its lookups never fail: they take a context and
// return an error only to satisfy trust.Store.
type Bag struct {
	mu        sync.RWMutex
	certs     []*c509.Certificate // only ever appended to
	subjects  index
	keyIDs    index
	assigned  map[string][]*c509.Certificate
	hashes    index                         // SHA-256, whole or cut short
	rarerHash map[certhash.Algorithm]*index // each built when first asked for
	building  sync.Mutex                    // held, with mu, to add to rarerHash
}

// New returns a bag of the given certificates.
func New(certs ...*c509.Certificate) *Bag {
	b := new(Bag)
	b.Add(certs...)
	return b
}

// Add puts certificates in the bag. It passes over nil and those already there.
func (b *Bag) Add(certs ...*c509.Certificate) {
	for _, cert := range certs {
		if cert != nil {
			b.add(cert)
		}
	}
}

func (b *Bag) add(cert *c509.Certificate) {
	hashes, subject, keyID := thumbprints(cert, certhash.SHA256), cert.Subject().Key(), subjectKeyID(cert)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.find(&b.hashes, hashes[0], cert.Equal) != nil {
		return
	}
	at := len(b.certs)
	b.certs = append(b.certs, cert)
	b.hashes.add(at, hashes...)
	b.subjects.add(at, []byte(subject))
	if len(keyID) > 0 {
		b.keyIDs.add(at, keyID)
	}
	for alg, x := range b.rarerHash {
		x.add(at, thumbprints(cert, alg)...)
	}
}

// Assign adds a certificate and makes kid one of its key identifiers. Several
// certificates may share a kid.
func (b *Bag) Assign(kid []byte, cert *c509.Certificate) {
	if cert == nil {
		return
	}
	b.add(cert)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.assigned == nil {
		b.assigned = map[string][]*c509.Certificate{}
	}
	if known := b.assigned[string(kid)]; !slices.ContainsFunc(known, cert.Equal) {
		b.assigned[string(kid)] = append(known, cert)
	}
}

// Len returns the number of certificates.
func (b *Bag) Len() int { return len(b.snapshot()) }

// All returns the certificates that are in the bag at the time of the call.
func (b *Bag) All() iter.Seq[*c509.Certificate] { return slices.Values(b.snapshot()) }

func (b *Bag) snapshot() []*c509.Certificate {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.certs
}

// BySubject returns the certificates whose subject matches name.
func (b *Bag) BySubject(_ context.Context, name c509.Name) ([]*c509.Certificate, error) {
	key := name.Key()
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.find(&b.subjects, []byte(key), func(c *c509.Certificate) bool { return c.Subject().Key() == key }), nil
}

// ByKeyID returns the certificates that were assigned kid, or have it as their
// subjectKeyIdentifier.
func (b *Bag) ByKeyID(_ context.Context, kid []byte) ([]*c509.Certificate, error) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	assigned := b.assigned[string(kid)]
	return slices.Concat(assigned, b.find(&b.keyIDs, kid, func(c *c509.Certificate) bool {
		return bytes.Equal(subjectKeyID(c), kid) && !slices.ContainsFunc(assigned, c.Equal)
	})), nil
}

// ByThumbprint returns the certificates that h matches. The first lookup under
// an algorithm other than SHA-256 or SHA-256/64 indexes the whole bag for it.
func (b *Bag) ByThumbprint(_ context.Context, h certhash.Hash) ([]*c509.Certificate, error) {
	if len(h.Value) == 0 || len(h.Value) != h.Algorithm.Size() {
		return nil, nil
	}
	x := b.hashIndex(h.Algorithm)
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.find(x, h.Value[:hashPrefix], h.Matches), nil
}

func (b *Bag) hashIndex(alg certhash.Algorithm) *index {
	if alg == certhash.SHA256 || alg == certhash.SHA256_64 {
		return &b.hashes
	}
	b.mu.RLock()
	x, certs := b.rarerHash[alg], b.certs
	b.mu.RUnlock()
	if x != nil {
		return x
	}

	// A peer picks the algorithm, so build without stopping other lookups.
	b.building.Lock()
	defer b.building.Unlock()
	if x = b.rarerHash[alg]; x != nil {
		return x
	}
	x = new(index)
	extend := func(from int, certs []*c509.Certificate) {
		for at := from; at < len(certs); at++ {
			x.add(at, thumbprints(certs[at], alg)...)
		}
	}
	extend(0, certs)
	b.mu.Lock()
	defer b.mu.Unlock()
	extend(len(certs), b.certs)
	if b.rarerHash == nil {
		b.rarerHash = map[certhash.Algorithm]*index{}
	}
	b.rarerHash[alg] = x
	return x
}

// find returns the certificates under key that pass the test.
func (b *Bag) find(x *index, key []byte, test func(*c509.Certificate) bool) (found []*c509.Certificate) {
	for at := range x.positions(key) {
		if test(b.certs[at]) {
			found = append(found, b.certs[at])
		}
	}
	return found
}

// hashPrefix is how much of a thumbprint is indexed: all of the shortest one.
const hashPrefix = 8

func thumbprints(cert *c509.Certificate, alg certhash.Algorithm) [][]byte {
	sequence, _ := certhash.Of(cert, alg, c509.Draft19) // callers pass supported algorithms
	array, _ := certhash.Of(cert, alg, c509.Draft21)
	return [][]byte{sequence.Value[:hashPrefix], array.Value[:hashPrefix]}
}

func subjectKeyID(cert *c509.Certificate) []byte {
	keyID, _ := cert.Extensions().SubjectKeyID() // a malformed one identifies nothing
	return keyID
}
