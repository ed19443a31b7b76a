package cursor_test

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/vectors"
)

var deterministic, _ = cbor.CoreDetEncOptions().EncMode()

// rewrite has fxamacker/cbor decode the first item and write it deterministically.
// It takes containers apart by their heads, since a Go value cannot keep every
// map key or tag. The item must be well formed.
func rewrite(data []byte) (out, rest []byte, ok bool) {
	major, info := cursor.Kind(data[0]>>5), data[0]&31
	if info == 31 {
		return nil, nil, false
	}
	if major < cursor.Array || major == cursor.Simple {
		var value any
		rest, err := cbor.UnmarshalFirst(data, &value)
		if f, isFloat := value.(float64); data[0] == 0xf7 || isFloat && math.IsNaN(f) && info == 25 {
			return data[:len(data)-len(rest)], rest, true // Go loses undefined, and a NaN's payload
		}
		out, _ = deterministic.Marshal(value)
		return out, rest, err == nil
	}
	var n uint64
	rest, _ = cbor.UnmarshalFirst(append([]byte{info}, data[1:]...), &n)
	out, _ = deterministic.Marshal(n)
	out[0] |= byte(major) << 5
	switch major {
	case cursor.Map:
		n *= 2
	case cursor.Tag:
		n = 1
	}
	var item, lastKey []byte
	for i := range n {
		if item, rest, ok = rewrite(rest); !ok {
			return nil, nil, false
		}
		if major == cursor.Map && i%2 == 0 {
			if bytes.Compare(lastKey, item) >= 0 {
				return nil, nil, false
			}
			lastKey = item
		}
		out = append(out, item...)
	}
	return out, rest, true
}

func FuzzReaderAgreesWithFxamacker(f *testing.F) {
	f.Add(append([]byte{0x8b}, vectors.Draft19()[0].Native...))
	for _, value := range []any{int64(math.MinInt64), uint64(math.MaxUint64), "é", []byte{1}, 1.5, 1e5, 1.1, math.NaN(),
		map[any]any{1: nil, -1: true, "a": []int{256}}, cbor.Tag{Number: 300, Content: cbor.SimpleValue(32)}} {
		data, _ := deterministic.Marshal(value)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) > 4096 {
			return // rewrite is quadratic
		}
		err := accepts(data)
		if errors.Is(err, fault.ErrLimit) {
			return
		}
		want := cbor.Wellformed(data) == nil
		if want {
			again, _, ok := rewrite(data)
			want = ok && bytes.Equal(again, data)
		}
		if want && err != nil || !want && !errors.Is(err, fault.ErrMalformed) {
			t.Fatalf("%x: got %v, but deterministic is %v", data, err, want)
		}
		r := cursor.NewReader("test", data)
		var w cursor.Writer
		var value any
		switch r.Peek() {
		case cursor.Uint, cursor.Negative:
			n := r.Int()
			w.Int(n)
			value = n
		case cursor.Bytes:
			b := r.Bytes()
			w.Bytes(b)
			value = b
		case cursor.Text:
			text := r.Text()
			w.Text(text)
			value = string(text)
		default:
			return
		}
		if theirs, _ := deterministic.Marshal(value); r.Err() == nil && !(bytes.Equal(theirs, r.Since(0)) && bytes.Equal(theirs, w)) {
			t.Fatalf("%x: read %v and wrote %x, which fxamacker/cbor writes as %x", data, value, w, theirs)
		}
	})
}
