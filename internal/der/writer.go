package der

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// A Writer builds DER in one buffer. One with Discard set writes nothing, which
// lets a transcoder double as the checker of its own input.
type Writer struct {
	Out     []byte
	Discard bool
}

// Open begins an element. Pass the result to Close once its contents are written.
func (w *Writer) Open(tag Tag) (mark int) {
	if !w.Discard {
		w.Out = append(w.Out, byte(tag), 0)
	}
	return len(w.Out)
}

// Close ends the element that Open began.
func (w *Writer) Close(mark int) {
	if !w.Discard {
		w.setLength(mark)
	}
}

func (w *Writer) setLength(mark int) {
	n := len(w.Out) - mark
	if n < 0x80 {
		w.Out[mark-1] = byte(n)
		return
	}
	var buf [8]byte
	length := bigEndian(&buf, uint64(n))
	w.Out[mark-1] = 0x80 | byte(len(length))
	out := append(w.Out, length...)
	copy(out[mark+len(length):], out[mark:])
	copy(out[mark:], length)
	w.Out = out
}

func bigEndian(buf *[8]byte, n uint64) []byte {
	binary.BigEndian.PutUint64(buf[:], n)
	return buf[bits.LeadingZeros64(n)/8:]
}

// Raw writes bytes as they are.
func (w *Writer) Raw(b ...byte) {
	if !w.Discard {
		w.Out = append(w.Out, b...)
	}
}

// Element writes an element with the given contents.
func (w *Writer) Element(tag Tag, contents []byte) {
	if !w.Discard {
		w.element(tag, contents)
	}
}

func (w *Writer) element(tag Tag, contents []byte) {
	if len(contents) < 0x80 {
		w.Out = append(w.Out, byte(tag), byte(len(contents)))
		w.Out = append(w.Out, contents...)
		return
	}
	mark := w.Open(tag)
	w.Out = append(w.Out, contents...)
	w.setLength(mark)
}

// Repeat inserts, at the offset to, a copy of everything written since the
// offset from.
func (w *Writer) Repeat(from, to int) {
	w.Out = slices.Insert(w.Out, to, slices.Clone(w.Out[from:])...)
}

// True writes the BOOLEAN TRUE.
func (w *Writer) True() { w.Raw(byte(Boolean), 1, 0xff) }

// Unsigned writes a non-negative INTEGER from its big-endian magnitude.
func (w *Writer) Unsigned(tag Tag, magnitude []byte) {
	if w.Discard {
		return
	}
	for len(magnitude) > 0 && magnitude[0] == 0 {
		magnitude = magnitude[1:]
	}
	mark := w.Open(tag)
	if len(magnitude) == 0 || magnitude[0]&0x80 != 0 {
		w.Raw(0)
	}
	w.Raw(magnitude...)
	w.Close(mark)
}

// Uint writes a non-negative INTEGER.
func (w *Writer) Uint(tag Tag, n uint64) {
	var buf [8]byte
	w.Unsigned(tag, bigEndian(&buf, n))
}

// Octets writes a BIT STRING of whole bytes.
func (w *Writer) Octets(b []byte) {
	mark := w.Open(BitString)
	w.Raw(0)
	w.Raw(b...)
	w.Close(mark)
}

// NamedBits writes the shortest BIT STRING in which named bit i is set if n
// includes 2^i.
func (w *Writer) NamedBits(tag Tag, n uint64) {
	mark := w.Open(tag)
	w.Raw(byte(-bits.Len64(n) & 7))
	for ; n != 0; n >>= 8 {
		w.Raw(bits.Reverse8(byte(n)))
	}
	w.Close(mark)
}

// Extension writes an Extension of RFC 5280, given the contents of its OID.
func (w *Writer) Extension(oid []byte, critical bool, value []byte) {
	mark := w.Open(Sequence)
	w.Element(OID, oid)
	if critical {
		w.True()
	}
	w.Element(OctetString, value)
	w.Close(mark)
}

// Wrap returns one element whose contents are the parts in order.
func Wrap(tag Tag, parts ...[]byte) []byte {
	var w Writer
	mark := w.Open(tag)
	for _, part := range parts {
		w.Raw(part...)
	}
	w.Close(mark)
	return w.Out
}
