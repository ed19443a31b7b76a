package chain

import (
	"crypto"
	"errors"
	"fmt"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/sig"
)

// ErrNotAChain is a set of certificates that do not follow one another.
var ErrNotAChain = errors.New("the certificates are not one chain")

// Order returns certs as a chain: first the certificate of key, then its issuer,
// and so on. It drops duplicates. It goes by names and key identifiers, and
// validates nothing.
//
// Strangers give [ErrNotAChain], and with it the chain followed by them, which
// still serves as a bag.
func Order(key crypto.PublicKey, certs []*c509.Certificate) (c509.List, error) {
	var rest []*c509.Certificate
	for _, cert := range certs {
		if cert == nil {
			return nil, errNilCertificate
		}
		if !slices.ContainsFunc(rest, cert.Equal) {
			rest = append(rest, cert)
		}
	}
	if len(rest) == 0 {
		return nil, errors.New("no certificates")
	}
	next := slices.IndexFunc(rest, func(cert *c509.Certificate) bool {
		certified, err := cert.PublicKey()
		return err == nil && sig.SameKey(key, certified)
	})
	if next < 0 {
		return nil, fmt.Errorf("%w: the key is in none of the certificates, of which the first is %v", c509.ErrKeyMismatch, rest[0])
	}
	var ordered c509.List
	for next >= 0 {
		ordered = append(ordered, rest[next])
		rest = slices.Delete(rest, next, next+1)
		next = likeliestIssuer(ordered[len(ordered)-1], rest)
	}
	if len(rest) > 0 {
		return append(ordered, rest...), fmt.Errorf("%w: %v did not issue %v", ErrNotAChain, rest[0], ordered[len(ordered)-1])
	}
	return ordered, nil
}

// likeliestIssuer returns an index into candidates, or -1. Where the key
// identifiers do not decide, a self-issued one goes first: the chain cannot come
// back to its name later.
func likeliestIssuer(cert *c509.Certificate, candidates []*c509.Certificate) int {
	child, best, bestRank := newNode(cert), -1, 0
	for i, candidate := range candidates {
		issuer := newNode(candidate)
		if issuer.subjectKey != child.issuerKey {
			continue
		}
		rank := 1
		if !child.doubts(issuer) {
			rank += 2
		}
		if issuer.selfIssued() {
			rank++
		}
		if rank > bestRank {
			best, bestRank = i, rank
		}
	}
	return best
}
