package crl

import (
	"fmt"
	"time"
)

// A reason is a CRLReason (RFC 5280, section 5.3.1).
type reason uint64

const (
	certificateHold reason = 6
	removeFromCRL   reason = 8
)

var reasonNames = map[reason]string{
	0: "unspecified", 1: "keyCompromise", 2: "cACompromise", 3: "affiliationChanged", 4: "superseded",
	5: "cessationOfOperation", 6: "certificateHold", 8: "removeFromCRL", 9: "privilegeWithdrawn", 10: "aACompromise",
}

func (r reason) String() string {
	if name, ok := reasonNames[r]; ok {
		return name
	}
	return fmt.Sprintf("reason %d", uint64(r))
}

// An entry is what a list says about one serial number.
type entry struct {
	issuers map[string]bool // the keys of the names of the certificate's issuer
	date    time.Time
	reason  reason
}

// A status is what an entry means, in order of severity.
type status int

const (
	unlisted status = iota
	released
	held
	revoked
)

func (e *entry) status() status {
	switch {
	case e == nil:
		return unlisted
	case e.reason == removeFromCRL:
		return released
	case e.reason == certificateHold:
		return held
	}
	return revoked
}

// find returns the most severe entry for a certificate, or nil.
func (l *List) find(issuerKey, serial string) (found *entry) {
	entries := l.entries[serial]
	for i := range entries {
		if e := &entries[i]; e.issuers[issuerKey] && e.status() > found.status() {
			found = e
		}
	}
	return found
}
