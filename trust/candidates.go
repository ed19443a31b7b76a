package trust

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/headers"
)

// candidates returns the leaves that every reference agrees on and that the
// message binds, and the other certificates that came with them.
func (r *Resolver) candidates(ctx context.Context, refs headers.References) (leaves, others []*c509.Certificate, err error) {
	if err := checkThumbprint(refs.Thumbprint); err != nil {
		return nil, nil, err
	}
	var known []*c509.Certificate // what the caller's own stores say the kid is
	if refs.KeyID != nil {
		known, err = r.lookup(func(s Store) ([]*c509.Certificate, error) { return s.ByKeyID(ctx, refs.KeyID) })
		if err != nil {
			return nil, nil, fmt.Errorf("looking up the kid %.32x: %w", refs.KeyID, err)
		}
	}
	others = slices.Concat(refs.Chain, refs.Bag)
	if leaves, err = r.named(ctx, refs, known); err != nil {
		return nil, nil, err
	}
	if len(leaves) == 0 {
		return nil, nil, notFound(refs)
	}
	// A kid identifies a key, so a renewed certificate still agrees with it.
	if leaves = filter(leaves, func(c *c509.Certificate) bool { return known == nil || sharesKey(known, c) }); len(leaves) == 0 {
		return nil, nil, fmt.Errorf("%w: the kid %.32x belongs to %v, which has another key", ErrConflict, refs.KeyID, known[0])
	}
	if leaves = filter(leaves, func(c *c509.Certificate) bool { return r.allowUnprotected || binds(refs, known, c) }); len(leaves) == 0 {
		return nil, nil, fmt.Errorf("%w: it needs a protected c5c, c5b or c5t", ErrUnprotected)
	}
	return leaves, others, nil
}

// named returns the leaves that the most exact of the references names.
func (r *Resolver) named(ctx context.Context, refs headers.References, known []*c509.Certificate) ([]*c509.Certificate, error) {
	hash := refs.Thumbprint
	switch {
	case len(refs.Chain) > 0:
		if hash != nil && !hash.Matches(refs.Chain[0]) {
			return nil, fmt.Errorf("%w: the thumbprint is not that of %v, the first in the chain", ErrConflict, refs.Chain[0])
		}
		return refs.Chain[:1], nil
	case hash != nil:
		stored, err := r.lookup(func(s Store) ([]*c509.Certificate, error) { return s.ByThumbprint(ctx, *hash) })
		if err != nil {
			return nil, fmt.Errorf("looking up the thumbprint %v: %w", hash, err)
		}
		leaves := filter(slices.Concat(refs.Bag, known, stored), hash.Matches)
		if len(leaves) == 0 && len(known) > 0 && refs.URI == "" {
			return nil, fmt.Errorf("%w: the thumbprint is not that of %v, which has the kid", ErrConflict, known[0])
		}
		return leaves, nil
	}
	// A bag also holds the leaf's issuers, which are the less likely signers.
	leaves := slices.Concat(known, refs.Bag)
	return slices.Concat(filter(leaves, func(c *c509.Certificate) bool { return !isCA(c) }), filter(leaves, isCA)), nil
}

// binds reports whether swapping leaf for another certificate would break the
// message's signature, or is out of the sender's hands.
func binds(refs headers.References, known []*c509.Certificate, leaf *c509.Certificate) bool {
	return refs.Protected.Thumbprint && refs.Thumbprint != nil && refs.Thumbprint.Matches(leaf) ||
		refs.Protected.Chain && len(refs.Chain) > 0 && refs.Chain[0].Equal(leaf) ||
		refs.Protected.Bag && slices.ContainsFunc(refs.Bag, leaf.Equal) ||
		slices.ContainsFunc(known, leaf.Equal) && !overridesBag(refs, leaf)
}

// overridesBag reports whether a kid, which anyone could have added, picks leaf
// where the signer put a certificate for the same key in a protected bag.
func overridesBag(refs headers.References, leaf *c509.Certificate) bool {
	return !refs.Protected.KeyID && refs.Protected.Bag && sharesKey(refs.Bag, leaf)
}

func checkThumbprint(hash *certhash.Hash) error {
	if hash != nil && hash.Algorithm.Size() == 0 {
		return fmt.Errorf("%w: thumbprint under %v", c509.ErrUnsupported, hash.Algorithm)
	}
	return nil
}

func notFound(refs headers.References) error {
	switch {
	case refs.Thumbprint != nil:
		return fmt.Errorf("%w: none has the thumbprint %v", ErrNotFound, refs.Thumbprint)
	case refs.KeyID != nil:
		return fmt.Errorf("%w: none has the kid %.32x", ErrNotFound, refs.KeyID)
	case refs.URI != "":
		return ErrNotFound
	}
	return fmt.Errorf("%w: it has no c5c, c5b, c5t, c5u or kid", ErrNoReference)
}

func (r *Resolver) lookup(ask func(Store) ([]*c509.Certificate, error)) (found []*c509.Certificate, err error) {
	for _, store := range r.stores {
		certs, err := ask(store)
		if err != nil {
			return nil, err
		}
		found = append(found, certs...)
	}
	return filter(found, func(*c509.Certificate) bool { return true }), nil
}

// filter returns the distinct certificates that pass, in a new slice.
func filter(certs []*c509.Certificate, keep func(*c509.Certificate) bool) (kept []*c509.Certificate) {
	seen := map[string]bool{}
	for _, cert := range certs {
		if cert == nil || !keep(cert) {
			continue
		}
		if len(certs) > 1 {
			data := string(cert.Bytes(c509.Draft19))
			if seen[data] {
				continue
			}
			seen[data] = true
		}
		kept = append(kept, cert)
	}
	return kept
}

func sharesKey(certs []*c509.Certificate, cert *c509.Certificate) bool {
	return slices.ContainsFunc(certs, cert.Equal) || slices.ContainsFunc(certs, func(other *c509.Certificate) bool {
		a, errA := cert.PublicKeyInfo()
		b, errB := other.PublicKeyInfo()
		return errA == nil && errB == nil && bytes.Equal(a, b)
	})
}

func isCA(cert *c509.Certificate) bool {
	constraints, _ := cert.Extensions().BasicConstraints() // only the order of trying depends on it
	return constraints.CA
}
