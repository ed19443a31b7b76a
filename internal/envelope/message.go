package envelope

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/fault"
)

// Kind is a type of COSE message. Its value is the type's CBOR tag.
type Kind uint64

const (
	Sign1   Kind = 18
	Encrypt Kind = 96
	Mac     Kind = 97
	Sign    Kind = 98
)

func (k Kind) String() string {
	return map[Kind]string{Sign1: "COSE_Sign1", Encrypt: "COSE_Encrypt", Mac: "COSE_Mac", Sign: "COSE_Sign"}[k]
}

const (
	// TagCWT marks a CBOR Web Token (RFC 8392).
	TagCWT          = 61
	tagSelfDescribe = 55799

	// MaxLayers bounds the signatures or recipients of one message.
	MaxLayers = 64
)

// A Message is a COSE message taken apart. It shares no memory with the input.
type Message struct {
	Kind        Kind
	Tagged, CWT bool
	Headers     cose.Headers
	// Content is the payload or the ciphertext, and nil if that is detached.
	Content []byte
	// Proof is the signature of a COSE_Sign1 or the tag of a COSE_Mac.
	Proof []byte
	// Layers are the signatures of a COSE_Sign, or the recipients.
	Layers []Layer
}

// A Layer is a COSE_Signature or a COSE_recipient.
type Layer struct {
	Headers cose.Headers
	// Bytes is the signature or the wrapped key.
	Bytes []byte
	// Nested says that a recipient has recipients of its own.
	Nested bool
}

// Parse reads a message. Without their tags COSE_Sign and COSE_Encrypt look the
// same, so untagged says which of the two to assume.
func Parse(data []byte, untagged Kind) (*Message, error) {
	m := new(Message)
	data, err := m.readTags(data)
	if err != nil {
		return nil, err
	}
	var items []cbor.RawMessage
	if err := unmarshalArray("COSE message", data, &items); err != nil {
		return nil, err
	}
	switch {
	case m.Tagged:
	case len(items) == 5:
		m.Kind = Mac
	case len(items) == 4 && cursor.Kind(items[3][0]>>5) == cursor.Array:
		m.Kind = untagged
	default:
		m.Kind = Sign1
	}
	want := 4
	if m.Kind == Mac {
		want = 5
	}
	if len(items) != want {
		return nil, fault.Malformed(m.Kind.String(), "want an array of %d elements, found %d", want, len(items))
	}
	if m.Headers, err = ParseHeaders(items[0], items[1]); err != nil {
		return nil, err
	}
	if m.Content, err = bytesOrNull("payload", items[2]); err != nil {
		return nil, err
	}
	if m.Kind == Sign1 || m.Kind == Mac {
		if m.Proof, err = Bytes("signature or tag", items[3]); err != nil {
			return nil, err
		}
	}
	if m.Kind != Sign1 {
		if err := m.readLayers(items[want-1]); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *Message) readTags(data []byte) (rest []byte, err error) {
	r := cursor.NewReader("COSE message", data)
	next := func() (tag uint64, ok bool) {
		if r.Peek() != cursor.Tag {
			return 0, false
		}
		return r.Tag(), true
	}
	tag, ok := next()
	if tag == tagSelfDescribe {
		tag, ok = next()
	}
	if m.CWT = tag == TagCWT; m.CWT {
		if tag, ok = next(); !ok {
			r.Failf("the CWT tag must be followed by the tag of a COSE message")
		}
	}
	if m.Kind, m.Tagged = Kind(tag), ok; ok && !slices.Contains([]Kind{Sign1, Sign, Encrypt, Mac}, m.Kind) {
		r.Failf("tag %d is not that of COSE_Sign1, COSE_Sign, COSE_Encrypt or COSE_Mac", tag)
	}
	return data[r.Offset():], r.Err()
}

func (m *Message) readLayers(data []byte) error {
	field := "COSE_recipient"
	if m.Kind == Sign {
		field = "COSE_Signature"
	}
	var layers []cbor.RawMessage
	if err := unmarshalArray("list of "+field, data, &layers); err != nil {
		return err
	}
	if len(layers) == 0 {
		return fault.Malformed(m.Kind.String(), "it has no %s", field)
	}
	if len(layers) > MaxLayers {
		return &fault.LimitError{What: "signatures or recipients in a message", Max: MaxLayers}
	}
	for i, raw := range layers {
		layer, err := readLayer(field, raw, m.Kind != Sign)
		if err != nil {
			return fmt.Errorf("%s %d: %w", field, i+1, err)
		}
		m.Layers = append(m.Layers, layer)
	}
	return nil
}

func readLayer(field string, data []byte, mayNest bool) (layer Layer, err error) {
	var items []cbor.RawMessage
	if err := unmarshalArray(field, data, &items); err != nil {
		return layer, err
	}
	if layer.Nested = mayNest && len(items) == 4; len(items) != 3 && !layer.Nested {
		return layer, fault.Malformed(field, "want an array of 3 elements, found %d", len(items))
	}
	if layer.Headers, err = ParseHeaders(items[0], items[1]); err != nil {
		return layer, err
	}
	layer.Bytes, err = bytesOrNull(field, items[2])
	return layer, err
}

// unmarshalArray refuses the null and the tags that the decoder would let pass.
func unmarshalArray(field string, data []byte, items *[]cbor.RawMessage) error {
	if r := cursor.NewReader(field, data); r.Peek() != cursor.Array {
		return fault.Malformed(field, "want an array, found %v", r.Peek())
	}
	if plain, ok := plainArray(data); ok {
		*items = plain
		return nil
	}
	var decoded []cbor.RawMessage
	if err := Unmarshal(field, data, &decoded); err != nil {
		return err
	}
	*items = decoded
	size := headSize(data)
	for _, item := range decoded {
		size += len(item)
	}
	if size != len(data) { // the decoder drops a tag 55799 wherever it stands
		return fault.Malformed(field, "an element has a tag")
	}
	return nil
}

func bytesOrNull(field string, item []byte) ([]byte, error) {
	if item[0] == 0xf6 {
		return nil, nil
	}
	return Bytes(field, item)
}

// ParseHeaders decodes the two buckets as go-cose does.
func ParseHeaders(protected, unprotected []byte) (cose.Headers, error) {
	inner, err := Bytes("protected header", protected)
	if err != nil {
		return cose.Headers{}, err
	}
	h := cose.Headers{RawProtected: protected, RawUnprotected: unprotected}
	// An empty map is signed as no bytes at all (RFC 9052, sections 3 and 4.4).
	if len(inner) == 0 || bytes.Equal(inner, []byte{0xa0}) {
		h.RawProtected = []byte{0x40}
	} else if plainHeaders(&h, inner) {
		return h, nil
	} else if err := decoding.Wellformed(inner); err != nil {
		return cose.Headers{}, describe("protected header", err)
	}
	if len(unprotected) == 0 || cursor.Kind(unprotected[0]>>5) != cursor.Map {
		return cose.Headers{}, fault.Malformed("unprotected header", "want a map")
	}
	if err := h.UnmarshalFromRaw(); err != nil {
		return cose.Headers{}, describe("header", err)
	}
	if !countersignaturesPresent(h) {
		return cose.Headers{}, fault.Malformed("countersignature", "the list is empty or holds a null")
	}
	return h, nil
}

// countersignaturesPresent looks, at any depth, for the nil pointer that go-cose
// turns a null into.
func countersignaturesPresent(h cose.Headers) bool {
	missing := func(c *cose.Countersignature) bool { return c == nil || !countersignaturesPresent(c.Headers) }
	for _, value := range h.Unprotected {
		switch value := value.(type) {
		case *cose.Countersignature:
			if missing(value) {
				return false
			}
		case []*cose.Countersignature:
			if len(value) == 0 || slices.ContainsFunc(value, missing) {
				return false
			}
		}
	}
	return true
}

// CheckReadable refuses a message, just written, that Parse or go-cose would
// not read back. go-cose encodes headers that it cannot decode.
func CheckReadable(data []byte) error {
	m, err := Parse(data, Sign)
	if err != nil {
		return err
	}
	for _, layer := range append(m.Layers, Layer{Headers: m.Headers}) {
		if tagless.Wellformed(layer.Headers.RawUnprotected) != nil {
			return fault.Malformed("unprotected header", "it holds a CBOR tag, which go-cose reads only in the protected bucket")
		}
	}
	return nil
}

// LooksLike reports whether data starts, after any tags, with an array of bytes
// and then a map, as every COSE message does and no C509 object.
func LooksLike(data []byte) bool {
	r := cursor.NewReader("", data)
	for r.Peek() == cursor.Tag {
		r.Tag()
	}
	r.Array()
	r.Bytes()
	return r.Peek() == cursor.Map
}
