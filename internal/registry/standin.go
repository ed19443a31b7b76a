package registry

import (
	"bytes"
	"slices"
)

// standInArc is a UUID arc (ITU-T X.667) of this project. An integer that is
// in no registry has no OID, so it gets one below this arc. Names, policies and
// extensions then have one kind of identifier to compare. A stand-in is never
// written to the wire.
var standInArc = oid("2.25.151698783024709761049585332729038344019")

// StandIn returns the contents of the OID that stands for an unregistered
// integer: the arc, then 2n for n >= 0 or -2n-1 for n < 0.
func StandIn(id int64) []byte {
	n := uint64(id<<1) ^ uint64(id>>63)
	arc := []byte{byte(n & 0x7f)}
	for n >>= 7; n != 0; n >>= 7 {
		arc = append(arc, byte(n)|0x80)
	}
	slices.Reverse(arc)
	return slices.Concat(standInArc, arc)
}

// FromStandIn is the inverse of StandIn.
func FromStandIn(contents []byte) (id int64, ok bool) {
	arc, ok := bytes.CutPrefix(contents, standInArc)
	if !ok {
		return 0, false
	}
	var n uint64
	for _, b := range arc {
		n = n<<7 | uint64(b&0x7f)
	}
	id = int64(n>>1) ^ -int64(n&1)
	return id, bytes.Equal(StandIn(id), contents)
}

// HasStandIn reports whether DER holds a stand-in anywhere.
func HasStandIn(der []byte) bool { return bytes.Contains(der, standInArc) }
