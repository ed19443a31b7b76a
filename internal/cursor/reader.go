// Package cursor reads and writes deterministically encoded CBOR (RFC 8949,
// section 4.2.1) in place, so that callers keep exact byte ranges.
package cursor

import (
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/goc509/go-c509/internal/fault"
)

// Kind is a CBOR major type.
type Kind uint8

const (
	Uint Kind = iota
	Negative
	Bytes
	Text
	Array
	Map
	Tag
	Simple
	End // no input is left, or reading has failed
)

func (k Kind) String() string {
	return [...]string{
		"an unsigned integer", "a negative integer", "a byte string", "a text string",
		"an array", "a map", "a tag", "a simple value", "the end of the input",
	}[k]
}

// IsInt reports whether k is one of the two integer types.
func (k Kind) IsInt() bool { return k <= Negative }

const (
	falseByte     = 0xf4
	trueByte      = 0xf5
	nullByte      = 0xf6
	undefinedByte = 0xf7
)

// A Reader walks a CBOR sequence. It keeps its first error and returns zero
// values from then on, so a grammar rule needs no checks between its reads.
// The slices it returns alias the input.
type Reader struct {
	// Field names what is being read, for errors.
	Field string

	data []byte
	pos  int
	item int // where the last head began
	err  error
}

// NewReader returns a Reader at the start of data.
func NewReader(field string, data []byte) Reader { return Reader{Field: field, data: data} }

// Err returns the first error.
func (r *Reader) Err() error { return r.err }

// Offset returns the position of the next item.
func (r *Reader) Offset() int { return r.pos }

// Since returns the input between an earlier Offset and the next item.
func (r *Reader) Since(offset int) []byte { return r.data[offset:r.pos:r.pos] }

// Failf records that the item read last breaks a rule.
func (r *Reader) Failf(format string, args ...any) {
	if r.err == nil {
		r.Abort(&fault.ParseError{Field: r.Field, Offset: r.item, Reason: fmt.Sprintf(format, args...)})
	}
}

// Abort records err, unless there is an earlier error, and ends reading.
func (r *Reader) Abort(err error) {
	if r.err == nil {
		r.err = err
	}
	r.pos = len(r.data)
}

// Finish requires the end of the input and returns the first error.
func (r *Reader) Finish() error {
	if left := len(r.data) - r.pos; left > 0 {
		r.item = r.pos
		r.Failf("%d bytes of trailing data", left)
	}
	return r.err
}

// Peek returns the type of the next item.
func (r *Reader) Peek() Kind {
	if r.pos >= len(r.data) {
		return End
	}
	return Kind(r.data[r.pos] >> 5)
}

// head reads the initial byte and the argument of an item of the given kind.
func (r *Reader) head(want Kind) uint64 {
	r.item = r.pos
	if r.Peek() != want {
		return r.unexpected(want.String())
	}
	info := r.data[r.pos] & 31
	r.pos++
	if info < 24 {
		return uint64(info)
	}
	return r.longArgument(info)
}

func (r *Reader) unexpected(want string) uint64 {
	if r.err == nil {
		r.item = r.pos
		r.Failf("want %s, found %v", want, r.Peek())
	}
	return 0
}

func (r *Reader) longArgument(info byte) uint64 {
	if info > 27 {
		r.Failf("indefinite or reserved length")
		return 0
	}
	n := r.bigEndian(1 << (info - 24))
	if n < [...]uint64{24, 1 << 8, 1 << 16, 1 << 32}[info-24] {
		r.Failf("a number is not in its shortest form") // it may be part of a secret
		return 0
	}
	return n
}

func (r *Reader) bigEndian(size uint64) (n uint64) {
	for _, b := range r.take(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (r *Reader) take(n uint64) []byte {
	if n > uint64(len(r.data)-r.pos) {
		r.Failf("the input ends inside this item")
		return nil
	}
	start := r.pos
	r.pos += int(n)
	return r.data[start:r.pos:r.pos]
}

// Uint reads an unsigned integer.
func (r *Reader) Uint() uint64 { return r.head(Uint) }

// Int reads an integer whose absolute value fits an int64.
func (r *Reader) Int() int64 {
	if at := r.pos; at < len(r.data) && r.data[at] < 24 { // most are identifiers of one byte
		r.item, r.pos = at, at+1
		return int64(r.data[at])
	}
	kind := r.Peek()
	if !kind.IsInt() {
		return int64(r.unexpected("an integer"))
	}
	n := r.head(kind)
	switch {
	case kind == Uint && n <= math.MaxInt64:
		return int64(n)
	case n < math.MaxInt64:
		return -1 - int64(n)
	}
	r.Failf("integer does not fit 64 bits")
	return 0
}

// Bytes reads a byte string.
func (r *Reader) Bytes() []byte { return r.contents(Bytes) }

// contents reads a string of either kind.
func (r *Reader) contents(kind Kind) []byte {
	// Most are under 256 bytes, and not at the very end.
	if rest := r.data[r.pos:]; len(rest) >= 2 {
		start, n := 1, int(rest[0]^byte(kind)<<5)
		short := n < 24
		if n == 24 {
			start, n = 2, int(rest[1])
			short = n >= 24
		}
		if end := start + n; short && end <= len(rest) {
			r.item, r.pos = r.pos, r.pos+end
			return rest[start:end:end]
		}
	}
	return r.take(r.head(kind))
}

// Text reads a text string and returns its UTF-8.
func (r *Reader) Text() []byte {
	text := r.contents(Text)
	if !utf8.Valid(text) {
		r.Failf("text is not UTF-8")
		return nil
	}
	return text
}

// Array reads the head of an array and returns its length, which never exceeds
// the number of bytes left.
func (r *Reader) Array() int { return r.count(Array) }

// Map reads the head of a map and returns its number of pairs.
func (r *Reader) Map() int { return r.count(Map) }

func (r *Reader) count(kind Kind) int {
	n := r.head(kind)
	if n > uint64(len(r.data)-r.pos) {
		r.Failf("the input ends inside this item")
		return 0
	}
	return int(n)
}

// Tuple reads the head of an array that must have n elements.
func (r *Reader) Tuple(n int) {
	if got := r.Array(); got != n {
		r.Failf("want an array of %d elements, found %d", n, got)
	}
}

// Groups reads the head of an array of at least atLeast groups of size
// elements each, and returns the number of groups.
func (r *Reader) Groups(size, atLeast int) int {
	n := r.Array()
	switch {
	case n%size != 0:
		r.Failf("an array of %d elements does not divide into groups of %d", n, size)
	case n < atLeast*size:
		r.Failf("want an array of at least %d elements, found %d", atLeast*size, n)
	default:
		return n / size
	}
	return 0
}

// Tag reads a tag number; its content is the next item.
func (r *Reader) Tag() uint64 { return r.head(Tag) }

// Null skips a null, if that is the next item, and reports whether it did.
func (r *Reader) Null() bool { return r.skipByte(nullByte) }

// Undefined is like Null for the value undefined.
func (r *Reader) Undefined() bool { return r.skipByte(undefinedByte) }

// Bool reads true or false.
func (r *Reader) Bool() bool {
	if r.skipByte(trueByte) {
		return true
	}
	if !r.skipByte(falseByte) {
		r.unexpected("true or false")
	}
	return false
}

func (r *Reader) skipByte(b byte) bool {
	if r.pos >= len(r.data) || r.data[r.pos] != b {
		return false
	}
	r.item = r.pos
	r.pos++
	return true
}
