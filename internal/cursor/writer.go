package cursor

import (
	"encoding/binary"
	"math"
	"slices"
)

// A Writer is a CBOR sequence under construction.
type Writer []byte

// Head writes the initial byte and argument of an item, in the shortest form.
func (w *Writer) Head(kind Kind, n uint64) { *w = appendHead(*w, kind, n) }

func appendHead(b []byte, kind Kind, n uint64) []byte {
	major := byte(kind) << 5
	switch {
	case n < 24:
		return append(b, major|byte(n))
	case n <= math.MaxUint8:
		return append(b, major|24, byte(n))
	case n <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(b, major|25), uint16(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(b, major|26), uint32(n))
	}
	return binary.BigEndian.AppendUint64(append(b, major|27), n)
}

// Uint writes an unsigned integer.
func (w *Writer) Uint(n uint64) { w.Head(Uint, n) }

// Int writes an integer.
func (w *Writer) Int(n int64) {
	if n < 0 {
		w.Head(Negative, uint64(-1-n))
	} else {
		w.Head(Uint, uint64(n))
	}
}

// Bytes writes a byte string.
func (w *Writer) Bytes(b []byte) {
	w.Head(Bytes, uint64(len(b)))
	w.Raw(b)
}

// Text writes a text string from its UTF-8.
func (w *Writer) Text(utf8 []byte) {
	w.Head(Text, uint64(len(utf8)))
	w.Raw(utf8)
}

// Array writes the head of an array of n elements.
func (w *Writer) Array(n int) { w.Head(Array, uint64(n)) }

// Null writes null.
func (w *Writer) Null() { *w = append(*w, nullByte) }

// Undefined writes undefined.
func (w *Writer) Undefined() { *w = append(*w, undefinedByte) }

// Bool writes true or false.
func (w *Writer) Bool(b bool) {
	if b {
		*w = append(*w, trueByte)
	} else {
		*w = append(*w, falseByte)
	}
}

// Raw writes items that are already encoded.
func (w *Writer) Raw(items []byte) { *w = append(*w, items...) }

// Mark returns the current position, for Enclose, Cut and Truncate.
func (w *Writer) Mark() int { return len(*w) }

// Enclose makes an array of the n items written since mark.
func (w *Writer) Enclose(mark, n int) {
	var head [9]byte
	*w = slices.Insert(*w, mark, appendHead(head[:0], Array, uint64(n))...)
}

// Cut removes the n bytes that start at mark.
func (w *Writer) Cut(mark, n int) { *w = slices.Delete(*w, mark, mark+n) }

// Truncate drops everything written since mark.
func (w *Writer) Truncate(mark int) { *w = (*w)[:mark] }
