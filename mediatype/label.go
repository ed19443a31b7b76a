package mediatype

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/fault"
)

// label returns the first eight bytes of a file: tag 55799, then the tag of the
// Content-Format (RFC 9277, section 4.3). It is nil for a type without files.
func (t Type) label() []byte {
	if t < Certificate || t > Bundle {
		return nil
	}
	format := uint32(t)
	return binary.BigEndian.AppendUint32([]byte{0xd9, 0xd9, 0xf7, 0xda}, 0x63740101+format/255*256+format%255)
}

// Label returns an RFC 9277 file that holds item. The item must be one
// deterministically encoded CBOR item, with any certificates in it framed as
// c509.Draft21; it is not checked further. The two hash types have no label, and
// give c509.ErrNotExpressible.
func (t Type) Label(item []byte) ([]byte, error) {
	label := t.label()
	if label == nil {
		return nil, fmt.Errorf("%w: %v has no file label", fault.ErrNotExpressible, t)
	}
	r := cursor.NewReader("item to label", item)
	switch t {
	case List, Chain:
		skipList(&r)
	case Bundle:
		r.Tuple(2)
		r.Item()
		if !r.Null() {
			skipList(&r)
		}
	default:
		requireArray(&r, r.Item())
	}
	if err := r.Finish(); err != nil {
		return nil, err
	}
	return append(label, item...), nil
}

// skipList reads a COSE_C509.
func skipList(r *cursor.Reader) {
	n := 1
	if r.Peek() == cursor.Array {
		n = r.Groups(1, 2)
	}
	for ; n > 0 && r.Err() == nil; n-- {
		requireArray(r, r.Bytes())
	}
}

func requireArray(r *cursor.Reader, item []byte) {
	if inner := cursor.NewReader("", item); inner.Peek() != cursor.Array {
		r.Failf("a labelled file needs the array form, as c509.Draft21 writes it")
	}
}

// Unlabel reports whether data starts with the label of a C509 type, and returns
// the rest of it, unchecked and not copied.
func Unlabel(data []byte) (t Type, item []byte, ok bool) {
	for t := Certificate; t <= Bundle; t++ {
		if item, ok := bytes.CutPrefix(data, t.label()); ok {
			return t, item, true
		}
	}
	return 0, nil, false
}
