package envelope

import (
	"bytes"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/internal/cursor"
)

// Most messages are deterministic CBOR with a few well-known parameters. The
// functions here read those without reflection. They never refuse anything: what
// they do not know they leave to the general decoders, with which they must agree.
// Each field and value is a copy of its own, so that a caller who keeps a short
// one does not keep whatever a stranger padded the message with.

// plainArray splits a copy of an array whose elements have no tags.
func plainArray(data []byte) (items []cbor.RawMessage, ok bool) {
	const most = 5 // the fields of a COSE_Mac
	if !Wellformed(data) {
		return nil, false
	}
	r := cursor.NewReader("", data)
	n := r.Array()
	if n > most {
		return nil, false
	}
	items = make([]cbor.RawMessage, n)
	for i := range items {
		if r.Peek() == cursor.Tag {
			return nil, false
		}
		items[i] = bytes.Clone(r.Item())
	}
	return items, r.Finish() == nil
}

// plainBytes returns the contents of a byte string, in place.
func plainBytes(item []byte) (contents []byte, ok bool) {
	r := cursor.NewReader("", item)
	contents = r.Bytes()
	return contents, r.Finish() == nil
}

// plainBucket decodes a header map into the Go types that go-cose would choose.
func plainBucket(data []byte, protected bool) (bucket map[any]any, ok bool) {
	const c5t, c5b, c5c = 22, 24, 25
	r := cursor.NewReader("", data)
	bucket = map[any]any{}
	for range r.Map() {
		if r.Peek() != cursor.Uint {
			return nil, false
		}
		label, size := r.Int(), len(bucket)
		switch kind := r.Peek(); {
		case label == cose.HeaderLabelAlgorithm && kind.IsInt() && protected:
			bucket[label] = cose.Algorithm(r.Int())
		case label == cose.HeaderLabelKeyID && kind == cursor.Bytes, label == c5t, label == c5b, label == c5c:
			if bucket[label], ok = plainValue(&r); !ok {
				return nil, false
			}
		}
		if len(bucket) == size { // another label, or one for the second time
			return nil, false
		}
	}
	return bucket, r.Finish() == nil
}

// plainValue reads a byte string, or a short array of byte strings and integers.
func plainValue(r *cursor.Reader) (value any, ok bool) {
	const most = 16
	if r.Peek() == cursor.Bytes {
		return bytes.Clone(r.Bytes()), true
	}
	n := r.Array()
	if n == 0 || n > most {
		return nil, false
	}
	list := make([]any, n)
	for i := range list {
		if r.Peek().IsInt() {
			list[i] = r.Int()
		} else {
			list[i] = bytes.Clone(r.Bytes())
		}
	}
	return list, r.Err() == nil
}

// plainHeaders fills in both buckets of h, or neither. protected is the contents
// of h.RawProtected.
func plainHeaders(h *cose.Headers, protected []byte) bool {
	first, ok := plainBucket(protected, true)
	if !ok {
		return false
	}
	second, ok := plainBucket(h.RawUnprotected, false)
	if ok {
		h.Protected, h.Unprotected = first, second
	}
	return ok
}
