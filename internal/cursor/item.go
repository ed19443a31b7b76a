package cursor

import (
	"bytes"
	"math"

	"github.com/goc509/go-c509/internal/fault"
)

// MaxNesting bounds the arrays, maps and tags that may enclose one another in
// an item of unknown shape.
const MaxNesting = 16

// Item reads one whole item of any type and returns its encoding.
func (r *Reader) Item() []byte {
	start := r.pos
	r.skip(0)
	if r.err != nil {
		return nil
	}
	return r.Since(start)
}

func (r *Reader) skip(depth int) {
	kind := r.Peek()
	if depth == MaxNesting && (kind == Array || kind == Map || kind == Tag) {
		r.Abort(&fault.LimitError{What: "levels of CBOR nesting", Max: MaxNesting})
		return
	}
	switch kind {
	case Uint, Negative:
		r.head(kind)
	case Bytes:
		r.Bytes()
	case Text:
		r.Text()
	case Array:
		for n := r.Array(); n > 0 && r.err == nil; n-- {
			r.skip(depth + 1)
		}
	case Map:
		r.skipMap(depth + 1)
	case Tag:
		r.Tag()
		r.skip(depth + 1)
	case Simple:
		r.skipSimple()
	case End:
		r.unexpected("an item")
	}
}

func (r *Reader) skipMap(depth int) {
	var last []byte
	for n := r.Map(); n > 0 && r.err == nil; n-- {
		start := r.pos
		r.skip(depth)
		key := r.Since(start)
		if bytes.Compare(last, key) >= 0 {
			r.Failf("map keys repeat or are out of order")
		}
		last = key
		r.skip(depth)
	}
}

func (r *Reader) skipSimple() {
	r.item = r.pos
	info := r.data[r.pos] & 31
	r.pos++
	shortest := true
	switch info {
	case 24:
		shortest = r.bigEndian(1) >= 32
	case 25:
		r.take(2)
	case 26:
		f := float64(math.Float32frombits(uint32(r.bigEndian(4))))
		shortest = !math.IsNaN(f) && !fitsFloat16(f)
	case 27:
		f := math.Float64frombits(r.bigEndian(8))
		shortest = !math.IsNaN(f) && float64(float32(f)) != f
	case 28, 29, 30, 31:
		r.Failf("stray break or reserved simple value")
	}
	if !shortest {
		r.Failf("value is not in its shortest form")
	}
}

// fitsFloat16 reports whether f has at most 11 significant bits, none below
// 2^-24 or above 2^15.
func fitsFloat16(f float64) bool {
	whole := func(x float64) bool { return x == math.Trunc(x) }
	fraction, exponent := math.Frexp(f)
	return exponent <= 16 && whole(math.Ldexp(fraction, 11)) && whole(math.Ldexp(f, 24))
}
