package c5u

import (
	"bytes"
	"fmt"
	"mime"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/mediatype"
)

// decode reads the chain in a response. The media type only says whether to try:
// the drafts' names differ by a suffix, and the body shows its own shape.
func decode(r *Response) (c509.List, error) {
	if err := checkMediaType(r.MediaType); err != nil {
		return nil, err
	}
	body := r.Body
	if t, item, ok := mediatype.Unlabel(body); ok {
		if !holdsCertificates(t) {
			return nil, fault.Malformed("response", "got a file labelled %v, not C509 certificates", t)
		}
		body = item
	}
	for start, name := range map[string]string{"-----BEGIN": "PEM", "\x30\x82": "DER", "<": "HTML or XML"} {
		if bytes.HasPrefix(bytes.TrimLeft(body, " \r\n"), []byte(start)) {
			return nil, fault.Malformed("response", "got %s as %.100q, not C509 certificates", name, r.MediaType)
		}
	}
	certs, err := parse(body)
	if err != nil {
		return nil, fmt.Errorf("%d bytes of type %.100q: %w", len(r.Body), r.MediaType, err)
	}
	return certs, nil
}

func checkMediaType(contentType string) error {
	if !acceptable(contentType) {
		return fault.Malformed("response", "got %.100q, not C509 certificates", contentType)
	}
	return nil
}

func acceptable(contentType string) bool {
	if t, _, err := mediatype.Parse(contentType); err == nil {
		return holdsCertificates(t)
	}
	name, _, _ := mime.ParseMediaType(contentType)
	return contentType == "" || name == "application/cbor" || name == "application/octet-stream"
}

func holdsCertificates(t mediatype.Type) bool {
	return t == mediatype.Certificate || t == mediatype.List || t == mediatype.Chain
}

// parse tells a bare certificate from a COSE_C509 by its first field, which is an
// unsigned integer where a list has a byte string.
func parse(body []byte) (c509.List, error) {
	const arrayOf11, firstNegative = 0x8b, 0x20
	first := body
	if len(first) > 0 && first[0] == arrayOf11 {
		first = first[1:]
	}
	if len(first) == 0 || first[0] >= firstNegative {
		return c509.ParseList(body)
	}
	cert, err := c509.Parse(body)
	if err != nil {
		return nil, err
	}
	return c509.List{cert}, nil
}
