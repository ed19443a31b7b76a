package headers

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/envelope"
	"github.com/goc509/go-c509/internal/fault"
)

// A bucket holds the encoded value of each parameter.
type bucket map[Label]cbor.RawMessage

type buckets struct{ protected, unprotected bucket }

// newBuckets is apart from read so that the maps can stay on the caller's stack.
func newBuckets() buckets { return buckets{bucket{}, bucket{}} }

// read decodes what go-cose would encode. Its maps may hold values of many Go
// types, and after decoding they need not be what was signed.
func (b buckets) read(h *cose.Headers) error {
	if h == nil {
		return errors.New("no headers")
	}
	protected, err := h.MarshalProtected()
	if err != nil {
		return fault.Malformed("protected header", "%v", err)
	}
	unprotected, err := h.MarshalUnprotected()
	if err != nil {
		return fault.Malformed("unprotected header", "%v", err)
	}
	if protected, err = envelope.Bytes("protected header", protected); err != nil {
		return err
	}
	if err := b.protected.read("protected header", protected); err != nil {
		return err
	}
	if err := b.unprotected.read("unprotected header", unprotected); err != nil {
		return err
	}
	for label := range b.unprotected {
		if _, both := b.protected[label]; both {
			return fmt.Errorf("%w: label %v", ErrBothBuckets, label)
		}
	}
	return nil
}

func (b bucket) read(field string, data []byte) error {
	if len(data) == 0 || len(data) == 1 && data[0] == 0xa0 {
		return nil
	}
	if data[0]>>5 != 5 { // the decoder would take a null, or a map under a tag
		return fault.Malformed(field, "want a map")
	}
	if b.readPlain(data) {
		return nil
	}
	clear(b)
	var decoded bucket
	err := envelope.Unmarshal(field, data, &decoded)
	maps.Copy(b, decoded)
	return err
}

// readPlain splits the usual bucket without reflection: deterministic CBOR,
// distinct integer labels and no tag on a value. It leaves any other, and every
// refusal, to the general decoder.
func (b bucket) readPlain(data []byte) bool {
	if !envelope.Wellformed(data) {
		return false
	}
	r := cursor.NewReader("", data)
	for range r.Map() {
		label := Int(r.Int())
		if _, twice := b[label]; twice || r.Peek() == cursor.Tag {
			return false
		}
		b[label] = r.Item()
	}
	return r.Finish() == nil
}

func (b buckets) critical() (labels []Label, err error) {
	crit := Int(cose.HeaderLabelCritical)
	if _, ok := b.unprotected[crit]; ok {
		return nil, fault.Malformed("crit", "it is not protected")
	}
	value, ok := b.protected[crit]
	if !ok {
		return nil, nil
	}
	if err := envelope.Unmarshal("crit", value, &labels); err != nil {
		return nil, err
	}
	if len(labels) == 0 {
		return nil, fault.Malformed("crit", "it lists no label")
	}
	for _, label := range labels {
		if _, ok := b.protected[label]; !ok {
			return nil, fault.Malformed("crit", "label %v is not in the protected bucket", label)
		}
	}
	return slices.DeleteFunc(labels, func(l Label) bool {
		return !l.isText && cose.HeaderLabelAlgorithm <= l.n && l.n <= cose.HeaderLabelKeyID
	}), nil
}
