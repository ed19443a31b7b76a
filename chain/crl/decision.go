package crl

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/chain"
	"github.com/goc509/go-c509/internal/sig"
)

// A decision works out one certificate's status (RFC 5280, section 6.3.3). It
// checks a signature only where the outcome depends on it.
type decision struct {
	ctx    context.Context
	query  *chain.Query
	target *target

	views     []*view
	doubts    []*view   // of lists that cannot be used, and yet have the certificate
	outside   []refusal // the lists that are out of scope
	refused   []refusal // the others that were of no use
	abandoned error     // the budget or the context ran out
}

// A view is what one list, or a delta together with its base, says of the
// certificate.
type view struct {
	list, base *List
	entry      *entry
	current    bool
	// covers is empty unless the view is complete and current, which it must be
	// to vouch for a certificate.
	covers reasons

	checked, authentic bool
}

type refusal struct {
	list *List
	why  error
}

// gather adds the views that one issuer's lists give.
func (d *decision) gather(lists []*List) {
	now := d.query.Time()
	var usable []*view
	for _, l := range lists {
		covers, err := d.target.coverage(l)
		if err != nil {
			d.outside = append(d.outside, refusal{l, err})
		} else if err := d.admit(l); err != nil {
			d.refuse(l, err)
			if e := l.find(d.target.issuerKey, d.target.serial); e.status() >= held && !now.Before(l.thisUpdate) {
				d.doubts = append(d.doubts, &view{list: l, entry: e})
			}
		} else {
			current := !l.nextUpdate.IsZero() && !now.After(l.nextUpdate)
			usable = append(usable, &view{list: l, entry: l.find(d.target.issuerKey, d.target.serial), current: current, covers: covers})
		}
	}
	for _, v := range usable {
		switch l := v.list; {
		case l.nextUpdate.IsZero():
			d.refuse(l, errors.New("it has no nextUpdate"))
		case !v.current:
			d.refuse(l, fmt.Errorf("it ran out at %s", stamp(l.nextUpdate)))
		case l.isDelta():
			d.combine(v, usable)
		}
		if !v.current || v.list.isDelta() {
			v.covers = 0
		}
		d.views = append(d.views, v)
	}
}

// admit returns why a list can neither revoke nor vouch, if so.
func (d *decision) admit(l *List) error {
	switch {
	case l.unusable != nil:
		return l.unusable
	case d.query.Time().Before(l.thisUpdate):
		return fmt.Errorf("it is not valid until %s", stamp(l.thisUpdate))
	case sig.IsWeakAlgorithm(l.algorithm) && !d.query.AllowWeak():
		return errors.New("it is signed with SHA-1, and weak algorithms are not allowed")
	}
	return nil
}

// combine adds a view of a current delta on each base that it updates.
func (d *decision) combine(delta *view, bases []*view) {
	before := len(d.views)
	for _, base := range bases {
		if !delta.list.updates(base.list) {
			continue
		}
		v := *delta
		if v.base = base.list; v.entry == nil || base.entry.status() == revoked {
			v.entry = base.entry
		}
		d.views = append(d.views, &v)
	}
	if len(d.views) == before {
		d.refuse(delta.list, fmt.Errorf("it needs a complete CRL from number %v on", delta.list.baseNumber))
	}
}

func (d *decision) decide() error {
	for _, v := range d.views {
		if v.entry.status() >= held && !d.cleared(v) && d.authentic(v) {
			return fmt.Errorf("%w on %s (%v), by %v", chain.ErrRevoked, stamp(v.entry.date), v.entry.reason, v.list)
		}
	}
	for _, v := range d.doubts {
		if !d.cleared(v) && d.authentic(v) {
			return unknown(fmt.Sprintf("%v lists it, but cannot be used: %v", v.list, d.admit(v.list)))
		}
	}
	missing := allReasons
	for _, v := range d.views {
		if v.covers&missing != 0 && v.entry.status() < held && d.authentic(v) {
			missing &^= v.covers
		}
	}
	switch {
	case d.abandoned != nil:
		return d.abandoned
	case missing != 0:
		return unknown(d.explain(missing))
	}
	return nil
}

// cleared reports whether a later list lifts the entry in v. Only a hold can be lifted.
func (d *decision) cleared(v *view) bool {
	if v.entry.status() == revoked {
		return false
	}
	return slices.ContainsFunc(d.views, func(later *view) bool {
		return later.covers != 0 && later.entry.status() < held && later.list.follows(v.list) && d.authentic(later)
	})
}

// authentic reports whether an entitled key signed the view: steps (f) to (h).
// Once the decision is abandoned it does no more work.
func (d *decision) authentic(v *view) bool {
	if d.abandoned == nil {
		d.abandoned = d.ctx.Err()
	}
	if d.abandoned != nil {
		return false
	}
	if v.checked {
		return v.authentic
	}
	err := d.query.CheckCRLSigner(d.ctx, v.list.issuer, func(key crypto.PublicKey) error {
		if sig.IsWeakKey(key) && !d.query.AllowWeak() {
			return fmt.Errorf("%w: an RSA key under %d bits", chain.ErrWeak, sig.MinRSABits)
		}
		if err := v.list.verify(key); err != nil || v.base == nil {
			return err
		}
		return v.base.verify(key)
	})
	v.checked, v.authentic = true, err == nil
	switch {
	case err == nil:
	case errors.Is(err, c509.ErrLimit):
		d.abandoned = err
	default:
		d.abandoned = d.ctx.Err()
		d.refused = slices.Insert(d.refused, 0, refusal{v.list, err}) // it came closest
	}
	return v.authentic
}

func (d *decision) refuse(l *List, why error) { d.refused = append(d.refused, refusal{l, why}) }

// maxExplained is the most lists that one error describes.
const maxExplained = 3

// explain says why the missing reasons are not covered. It gives the causes as
// text only: that a CRL's signer is revoked must not read as chain.ErrRevoked.
func (d *decision) explain(missing reasons) string {
	var parts []string
	if missing != allReasons {
		parts = append(parts, "no CRL covers "+missing.String())
	}
	refusals := slices.Concat(d.refused, d.outside)
	for i, r := range refusals {
		if i == maxExplained {
			parts = append(parts, fmt.Sprintf("and %d more", len(refusals)-i))
			break
		}
		parts = append(parts, fmt.Sprintf("%v: %v", r.list, r.why))
	}
	if len(parts) == 0 {
		return fmt.Sprintf(`no CRL for certificates from "%v"`, d.query.Certificate().Issuer())
	}
	return strings.Join(parts, "; ")
}

func unknown(why string) error { return fmt.Errorf("%w: %s", chain.ErrStatusUnknown, why) }

func stamp(t time.Time) string { return t.Format(time.RFC3339) }
