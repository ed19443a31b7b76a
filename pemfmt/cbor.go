package pemfmt

import (
	"fmt"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/csr"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/envelope"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/mediatype"
	"github.com/goc509/go-c509/privkey"
)

// The number of fields in each object.
const (
	certificateFields = 11
	requestFields     = 7
	keyFields         = 3
	bundleFields      = 2
)

// cborObjects reads C509 objects that follow one another, as cat leaves them.
func (o *opener) cborObjects(data []byte) error {
	if len(data) == 0 {
		return fault.Malformed("file", "it is empty")
	}
	for n := 1; len(data) > 0 && (n == 1 || !onlyLineEnd(data)); n++ {
		var err error
		if data, err = o.cborObject(data); err != nil && n > 1 {
			return fmt.Errorf("object %d: %w", n, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (o *opener) cborObject(data []byte) (rest []byte, err error) {
	if envelope.LooksLike(data) {
		return nil, fmt.Errorf("%w: it is a COSE message, not a certificate, key or request", ErrWrongKind)
	}
	kind, item, labelled := mediatype.Unlabel(data)
	if labelled {
		data = item
	}
	found, items := classify(data)
	if !labelled {
		kind = found
	}
	r := cursor.NewReader("", data)
	for range items {
		r.Item()
	}
	// After a fault the object is all of the input, and its parser names the fault.
	object, rest := data[:r.Offset()], data[r.Offset():]

	var certs c509.List
	switch kind {
	case mediatype.Certificate:
		certs = make(c509.List, 1)
		certs[0], err = c509.Parse(object)
	case mediatype.List, mediatype.Chain:
		certs, err = c509.ParseList(object)
	case mediatype.PrivateKey:
		return rest, o.key(privkey.Parse(object))
	case mediatype.Bundle:
		var bundle *Bundle
		if bundle, err = ParseBundle(object); err == nil {
			certs, err = bundle.certs, o.key(bundle.key, nil)
		}
	case mediatype.Request:
		item := Item{Kind: Request}
		if item.Request, err = csr.Parse(object); err == nil {
			o.file = append(o.file, item)
		}
	case mediatype.Template:
		item := Item{Kind: Template}
		if item.Template, err = csr.ParseTemplate(object); err == nil {
			o.file = append(o.file, item)
		}
	default:
		err = errUnknown(data, "it is not a certificate, key or request in any known format")
	}
	if err != nil {
		return nil, err
	}
	for _, cert := range certs {
		o.file = append(o.file, Item{Kind: Certificate, Certificate: cert})
	}
	return rest, nil
}

// classify returns the type of the object at the start of data, or 0, and the
// number of CBOR items that it takes up.
func classify(data []byte) (kind mediatype.Type, items int) {
	r := cursor.NewReader("", data)
	switch r.Peek() {
	case cursor.Bytes:
		if first := r.Bytes(); r.Err() != nil || len(first) > 0 && (first[0] <= 3 || first[0] == 0x80+certificateFields) {
			return mediatype.List, 1
		}
	case cursor.Uint:
		if r.Uint() > 3 {
			break
		}
		for items = 1; items < certificateFields && r.Peek() != cursor.End; items++ {
			r.Item()
		}
		// The fifth field of a certificate is a time, and of a request a key.
		if items == requestFields && r.Err() == nil && !hasTimeAt(data, 4) {
			return mediatype.Request, requestFields
		}
		return mediatype.Certificate, certificateFields
	case cursor.Array:
		return classifyArray(data), 1
	}
	return 0, 1
}

func hasTimeAt(data []byte, field int) bool {
	r := cursor.NewReader("", data)
	for range field {
		r.Item()
	}
	return r.Peek() == cursor.Uint
}

// classifyArray goes by the first bytes alone, so that a file that is cut short
// still reaches the parser that can say so.
func classifyArray(data []byte) mediatype.Type {
	if len(data) < 2 {
		return 0
	}
	length, first := data[0]&31, cursor.Kind(data[1]>>5)
	switch {
	case first == cursor.Bytes || length >= 24:
		return mediatype.List
	case first == cursor.Array && length == bundleFields:
		return mediatype.Bundle
	case !first.IsInt():
	case length == certificateFields:
		return mediatype.Certificate
	case length == keyFields:
		return mediatype.PrivateKey
	case length == requestFields && data[1] == 0:
		return mediatype.Template
	case length == requestFields:
		return mediatype.Request
	}
	return 0
}
