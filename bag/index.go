package bag

import (
	"hash/maphash"
	"iter"
)

// An index maps keys to positions in a bag. To stay small and free of pointers
// it keeps only 32 bits of a keyed hash of each key, so its answers are
// candidates that the caller must confirm.
type index struct {
	first map[uint32]uint32
	more  map[uint32][]uint32
}

var seed = maphash.MakeSeed()

func slot(key []byte) uint32 { return uint32(maphash.Bytes(seed, key)) }

// add files a position under keys. Positions must be added in rising order.
func (x *index) add(position int, keys ...[]byte) {
	if x.first == nil {
		x.first, x.more = map[uint32]uint32{}, map[uint32][]uint32{}
	}
	at := uint32(position)
	for _, key := range keys {
		s := slot(key)
		first, taken := x.first[s]
		if !taken {
			x.first[s] = at
		} else if more := x.more[s]; first != at && (more == nil || more[len(more)-1] != at) {
			x.more[s] = append(more, at)
		}
	}
}

func (x *index) positions(key []byte) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		s := slot(key)
		if first, ok := x.first[s]; !ok || !yield(first) {
			return
		}
		for _, at := range x.more[s] {
			if !yield(at) {
				return
			}
		}
	}
}
