package trust

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/chain"
	"github.com/goc509/go-c509/headers"
	"github.com/goc509/go-c509/internal/budget"
	"github.com/goc509/go-c509/internal/fault"
)

// MaxFetches is the most URIs that one decision asks its Fetcher for.
const MaxFetches = budget.MaxFetches

// Resolve returns the identity that refs name, once prove has accepted it.
//
// prove checks that the message came from the identity's key: it verifies the
// signature, or the MAC after a key agreement. It is called only for a leaf with
// a valid path and the right usage, and once for each such leaf until one passes.
func (r *Resolver) Resolve(ctx context.Context, refs headers.References, usage Usage, prove func(*Identity) error) (*Identity, error) {
	if prove == nil {
		return nil, errors.New("no proof to check; use Validate for a certificate alone")
	}
	if err := r.CheckCritical(refs.Critical); err != nil {
		return nil, err
	}
	ctx, _ = budget.Attach(ctx)
	id, err := r.tryEach(ctx, refs, usage, prove)
	if refs.URI != "" && len(refs.Chain) == 0 && (errors.Is(err, ErrNotFound) || errors.Is(err, chain.ErrNoIssuer)) {
		if refs, err = r.fetch(ctx, refs, err); err == nil {
			return r.tryEach(ctx, refs, usage, prove)
		}
	}
	return id, err
}

// fetch returns refs with the chain at their URI as an unprotected c5c, and so
// subject to every rule for one. local is why the certificates at hand did not do.
func (r *Resolver) fetch(ctx context.Context, refs headers.References, local error) (headers.References, error) {
	switch {
	case (refs.Thumbprint == nil || !refs.Protected.Thumbprint) && !r.allowUnprotected:
		return refs, fmt.Errorf("%w: a URI needs a protected thumbprint beside it", ErrUnprotected)
	case r.fetcher == nil:
		return refs, fmt.Errorf("%w; it may be at %.200q, but fetching is off", local, refs.URI)
	}
	ctx, work := budget.Attach(ctx)
	if err := work.Spend(budget.Fetches, 1); err != nil {
		return refs, err
	}
	certs, err := r.fetcher.Fetch(ctx, refs.URI, refs.Thumbprint)
	if err == nil && (len(certs) == 0 || slices.Contains(certs, nil)) {
		err = fmt.Errorf("%w at %.200q", ErrNotFound, refs.URI)
	}
	refs.Chain, refs.Protected.Chain = certs, false
	return refs, err
}

func (r *Resolver) tryEach(ctx context.Context, refs headers.References, usage Usage, prove func(*Identity) error) (*Identity, error) {
	ctx, work := budget.Attach(ctx)
	leaves, others, err := r.candidates(ctx, refs)
	if err != nil {
		return nil, err
	}
	var failures []error
	for _, leaf := range leaves {
		id, err := r.Validate(ctx, usage, leaf, others...)
		if err == nil {
			if err = work.Spend(budget.Signatures, 1); err == nil {
				err = prove(id)
			}
		}
		if err == nil {
			return id, nil
		}
		if err := cmp.Or(work.Spend(budget.Steps, 1), work.Err(), ctx.Err()); err != nil {
			return nil, err
		}
		failures = append(failures, err)
	}
	return nil, fault.Several("candidate certificates", failures)
}

// Validate returns the identity of a leaf that the caller already has, such as
// the recipient of a message. The others are untrusted intermediates.
func (r *Resolver) Validate(ctx context.Context, usage Usage, leaf *c509.Certificate, others ...*c509.Certificate) (*Identity, error) {
	path, err := r.validator.Validate(ctx, leaf, others...)
	if err != nil {
		return nil, err
	}
	if err := path.CheckKeyUsage(usage.keyUsage()); err != nil {
		return nil, err
	}
	return &Identity{path}, nil
}

// CheckCritical returns [ErrCritical] unless every label is among the Config's
// CriticalHeaders. Resolve does this for the headers that it is given; call it
// for the other layers of a message, with the result of headers.Critical.
func (r *Resolver) CheckCritical(labels []headers.Label) error {
	for _, label := range labels {
		if !slices.Contains(r.critical, label) {
			return fmt.Errorf("%w: label %v", ErrCritical, label)
		}
	}
	return nil
}
