package transcode

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
)

// The extensions that delegate IP addresses and AS numbers (RFC 3779).

// resources writes [ + x / [ min: x, max: x ] ], or null for inherit.
func (e *Encoder) resources(r *der.Reader, one func(der.Tag, []byte)) {
	if r.Peek(der.Null) {
		e.Null()
		return
	}
	list := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; list.More(); n++ {
		if list.Peek(der.Sequence) {
			bounds := list.Enter(der.Sequence)
			e.Array(2)
			one(bounds.Any())
			one(bounds.Any())
		} else {
			one(list.Any())
		}
	}
	e.Enclose(start, n)
}

func (d *Decoder) resources(one func()) {
	if d.Null() {
		d.DER.Element(der.Null, nil)
		return
	}
	list := d.DER.Open(der.Sequence)
	for range d.Groups(1, 1) {
		if d.Peek() == cursor.Array {
			bounds := d.DER.Open(der.Sequence)
			d.Tuple(2)
			one()
			one()
			d.DER.Close(bounds)
		} else {
			one()
		}
	}
	d.DER.Close(list)
}

// ASIdentifiers = [ + uint / [ uint, uint ] ] / null, each the difference from
// the one before

func (e *Encoder) asIdentifiers(r *der.Reader) {
	fields := r.Enter(der.Sequence)
	numbers := fields.Enter(der.Constructed0)
	var last uint64
	e.resources(&numbers, func(_ der.Tag, contents []byte) {
		n := toUint(contents)
		e.Uint(n - last)
		last = n
	})
}

func (d *Decoder) asIdentifiers() {
	fields, numbers := d.DER.Open(der.Sequence), d.DER.Open(der.Constructed0)
	var last uint64
	d.resources(func() {
		var carry uint64
		if last, carry = bits.Add64(last, d.Uint(), 0); carry != 0 {
			d.Failf("the AS number does not fit 64 bits")
		}
		d.DER.Uint(der.Integer, last)
	})
	d.DER.Close(numbers)
	d.DER.Close(fields)
}

// IPAddrBlocks = [ + ( AFI: uint, SAFI: uint / null, IntIPAddressChoice / IPAddressChoice / null ) ]

// maxIntAddress is the size of the longest unusedBits || value that is written
// as an integer.
const maxIntAddress = 8

func (e *Encoder) ipAddrBlocks(r *der.Reader) {
	families := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; families.More(); n++ {
		family := families.Enter(der.Sequence)
		identifier := family.Bytes(der.OctetString)
		if len(identifier) < 2 {
			r.Fail()
			return
		}
		e.Uint(toUint(identifier[:2]))
		if len(identifier) > 2 {
			e.Uint(toUint(identifier[2:]))
		} else {
			e.Null()
		}
		e.addresses(family)
	}
	e.Enclose(start, 3*n)
}

func (d *Decoder) ipAddrBlocks() {
	families := d.DER.Open(der.Sequence)
	for range d.Groups(3, 1) {
		family, identifier := d.DER.Open(der.Sequence), d.DER.Open(der.OctetString)
		afi := d.uintUpTo(math.MaxUint16)
		d.DER.Raw(byte(afi>>8), byte(afi))
		if !d.Null() {
			d.DER.Raw(byte(d.uintUpTo(math.MaxUint8)))
		}
		d.DER.Close(identifier)
		d.addresses()
		d.DER.Close(family)
	}
	d.DER.Close(families)
}

func (e *Encoder) addresses(r der.Reader) {
	start, again := e.Mark(), r
	var last int64
	long := false
	e.resources(&r, func(_ der.Tag, address []byte) {
		if len(address) == 0 || len(address) > maxIntAddress {
			long = true
			return
		}
		n := int64(toUint(address) + 1<<(8*(len(address)-1))) // unusedBits + 1
		e.Int(n - last)
		last = n
	})
	if long {
		e.Truncate(start)
		e.resources(&again, func(_ der.Tag, address []byte) { e.Bytes(address) })
	}
}

func (d *Decoder) addresses() {
	var last int64
	var asInt, asBytes, long bool
	d.resources(func() {
		var buf [maxIntAddress]byte
		var address []byte
		if d.Peek() == cursor.Bytes {
			address = d.Bytes()
			asBytes, long = true, long || len(address) > maxIntAddress
		} else if last += d.Int(); last > 0 { // an overflow goes negative
			asInt = true
			binary.BigEndian.PutUint64(buf[:], uint64(last))
			address = buf[bits.LeadingZeros64(uint64(last))/8:]
			address[0]--
		}
		if !der.ValidBitString(address) {
			d.Failf("not an address prefix")
		}
		d.DER.Element(der.BitString, address)
	})
	if asBytes && (asInt || !long) {
		d.Failf("a family's addresses are all integers, or all bytes if one exceeds %d bytes", maxIntAddress)
	}
}

func (d *Decoder) uintUpTo(limit uint64) uint64 {
	n := d.Uint()
	if n > limit {
		d.Failf("%d is above %d", n, limit)
	}
	return n
}

func toUint(bigEndian []byte) (n uint64) {
	for _, b := range bigEndian {
		n = n<<8 | uint64(b)
	}
	return n
}
