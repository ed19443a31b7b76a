// Package envelope reads the outer structure of COSE messages (RFC 9052), with
// the limits and the tags that go-cose lacks. It verifies nothing.
package envelope

import (
	"errors"
	"reflect"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/fault"
)

// decoding is as strict as go-cose. Unlike a certificate, a COSE message need
// not use the shortest forms.
var decoding, _ = cbor.DecOptions{ // constant options, which the tests exercise
	DupMapKey:       cbor.DupMapKeyEnforcedAPF,
	IndefLength:     cbor.IndefLengthForbidden,
	MaxNestedLevels: cursor.MaxNesting,
}.DecMode()

var tagless, _ = cbor.DecOptions{TagsMd: cbor.TagsForbidden}.DecMode()

// Unmarshal decodes one item of a COSE message.
func Unmarshal(field string, data []byte, v any) error {
	return describe(field, decoding.Unmarshal(data, v))
}

// Wellformed reports whether data is one item, within the limits of Unmarshal.
func Wellformed(data []byte) bool { return decoding.Wellformed(data) == nil }

func describe(field string, err error) error {
	if err == nil {
		return nil
	}
	if _, deep := errors.AsType[*cbor.MaxNestedLevelError](err); deep {
		return &fault.LimitError{What: "levels of CBOR nesting", Max: cursor.MaxNesting}
	}
	return fault.Malformed(field, "%.200q", err.Error()) // it may quote the input
}

// Bytes returns the contents of a byte string, in place.
func Bytes(field string, item []byte) ([]byte, error) {
	if len(item) == 0 || cursor.Kind(item[0]>>5) != cursor.Bytes {
		return nil, fault.Malformed(field, "want a byte string")
	}
	if contents, ok := plainBytes(item); ok {
		return contents, nil
	}
	if err := decoding.Wellformed(item); err != nil {
		return nil, describe(field, err)
	}
	return item[headSize(item):], nil
}

// headSize returns the length of the head of a well-formed item.
func headSize(item []byte) int {
	if info := item[0] & 31; info >= 24 {
		return 1 + 1<<(info-24)
	}
	return 1
}

// Normalize returns a copy of a header bucket in which every integer label, as a
// key or in crit, is an int64. go-cose tells labels apart by their Go type.
func Normalize(bucket map[any]any) map[any]any {
	normal := make(map[any]any, len(bucket)+1)
	for label, value := range bucket {
		label = normalLabel(label)
		if list := reflect.ValueOf(value); label == cose.HeaderLabelCritical && list.Kind() == reflect.Slice {
			labels := make([]any, list.Len())
			for i := range labels {
				labels[i] = normalLabel(list.Index(i).Interface())
			}
			value = labels
		}
		normal[label] = value
	}
	return normal
}

func normalLabel(label any) any {
	switch v := reflect.ValueOf(label); {
	case v.CanInt():
		return v.Int()
	case v.CanUint() && int64(v.Uint()) >= 0:
		return int64(v.Uint())
	case v.Kind() == reflect.String:
		return v.String()
	}
	if _, ok := label.(cbor.Marshaler); ok { // such as a headers.Label
		var plain any
		if data, err := cbor.Marshal(label); err == nil && cbor.Unmarshal(data, &plain) == nil {
			switch plain.(type) {
			case int64, uint64, string:
				return normalLabel(plain)
			}
		}
	}
	return label
}

// First splits off the first item of a CBOR sequence.
func First(field string, data []byte) (item, rest []byte, err error) {
	var raw cbor.RawMessage
	if rest, err = decoding.UnmarshalFirst(data, &raw); err != nil {
		return nil, nil, describe(field, err)
	}
	return data[:len(data)-len(rest)], rest, nil
}
