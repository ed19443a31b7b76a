package c509

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// A Range is the values from Min to Max, both included.
type Range[T netip.Addr | uint32] struct{ Min, Max T }

// IPResources are the addresses of one family that a certificate delegates
// (RFC 3779).
type IPResources struct {
	V2      bool // from the extension of RFC 8360
	AFI     uint16
	SAFI    int // -1 if there is none
	Inherit bool
	Ranges  []Range[netip.Addr]
}

// IPResources returns the families in both versions of ipAddrBlocks. Addresses
// of a family other than IPv4 and IPv6 are an error.
func (x Extensions) IPResources() ([]IPResources, error) {
	read := sequenceOf(sequence(readIPResources))
	first, err := decode(x, registry.IPAddrBlocks, nil, read)
	second, secondErr := decode(x, registry.IPAddrBlocksV2, nil, read)
	for i := range second {
		second[i].V2 = true
	}
	return append(first, second...), cmp.Or(err, secondErr)
}

func readIPResources(r *der.Reader) IPResources {
	family := r.Bytes(der.OctetString)
	if len(family) != 2 && len(family) != 3 {
		r.Fail()
		return IPResources{}
	}
	resources := IPResources{AFI: binary.BigEndian.Uint16(family), SAFI: -1}
	if len(family) == 3 {
		resources.SAFI = int(family[2])
	}
	size := map[uint16]int{1: 4, 2: 16}[resources.AFI]
	resources.Inherit, resources.Ranges = readRanges(r, func(r *der.Reader) Range[netip.Addr] {
		prefix := r.Bytes(der.BitString)
		if !der.ValidBitString(prefix) || len(prefix)-1 > size || size == 0 {
			r.Fail()
			return Range[netip.Addr]{}
		}
		low, high := make([]byte, size), make([]byte, size)
		copy(low, prefix[1:])
		for i, bits := 0, 8*(len(prefix)-1)-int(prefix[0]); i < size; i++ {
			free := byte(0xff >> min(max(bits-8*i, 0), 8))
			low[i], high[i] = low[i]&^free, low[i]|free
		}
		first, _ := netip.AddrFromSlice(low)
		last, _ := netip.AddrFromSlice(high)
		return Range[netip.Addr]{first, last}
	})
	return resources
}

// ASResources are the autonomous system numbers that a certificate delegates
// (RFC 3779).
type ASResources struct {
	V2      bool // from the extension of RFC 8360
	RDI     bool // routing domain identifiers, not AS numbers
	Inherit bool
	Ranges  []Range[uint32]
}

// ASResources returns the numbers in both versions of autonomousSysIds.
func (x Extensions) ASResources() ([]ASResources, error) {
	first, err := decode(x, registry.ASIdentifiers, nil, sequence(readASResources))
	second, secondErr := decode(x, registry.ASIdentifiersV2, nil, sequence(readASResources))
	for i := range second {
		second[i].V2 = true
	}
	return append(first, second...), cmp.Or(err, secondErr)
}

func readASResources(r *der.Reader) (all []ASResources) {
	for field := range der.Tag(2) {
		if !r.Peek(der.Constructed | field) {
			continue
		}
		choice, resources := r.Enter(der.Constructed|field), ASResources{RDI: field == 1}
		resources.Inherit, resources.Ranges = readRanges(&choice, func(r *der.Reader) Range[uint32] {
			n := r.Uint(der.Integer)
			r.Require(n <= math.MaxUint32)
			return Range[uint32]{uint32(n), uint32(n)}
		})
		choice.End()
		all = append(all, resources)
	}
	return all
}

// readRanges reads inherit, or a list of single values and pairs of bounds.
func readRanges[T netip.Addr | uint32](r *der.Reader, one func(*der.Reader) Range[T]) (inherit bool, ranges []Range[T]) {
	if r.Peek(der.Null) {
		r.Require(len(r.Bytes(der.Null)) == 0)
		return true, nil
	}
	bounds := sequence(func(r *der.Reader) Range[T] { return Range[T]{one(r).Min, one(r).Max} })
	for list := r.Enter(der.Sequence); list.More(); {
		if list.Peek(der.Sequence) {
			ranges = append(ranges, bounds(&list))
		} else {
			ranges = append(ranges, one(&list))
		}
	}
	return false, ranges
}
