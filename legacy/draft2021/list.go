package draft2021

import (
	"errors"
	"fmt"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
)

// ParseList reads a COSE_C5 (section 9.8) of at most [c509.MaxListLen]
// certificates. That is one flat array, with eleven items for each certificate.
func ParseList(data []byte) ([]*Certificate, error) {
	r := cursor.NewReader("COSE_C5", data)
	n := r.Groups(certificateItems, 1)
	if n > c509.MaxListLen {
		return nil, errTooMany()
	}
	certs := make([]*Certificate, n)
	for i := range certs {
		start := r.Offset()
		for range certificateItems {
			r.Item()
		}
		if r.Err() != nil {
			break
		}
		var err error
		if certs[i], err = Parse(r.Since(start)); err != nil {
			if at, ok := errors.AsType[*c509.ParseError](err); ok {
				at.Offset += start
			}
			return nil, fmt.Errorf("certificate %d: %w", i+1, err)
		}
	}
	if err := r.Finish(); err != nil {
		return nil, err
	}
	return certs, nil
}

// MarshalList writes one or more certificates as a COSE_C5.
func MarshalList(certs []*Certificate) ([]byte, error) {
	switch {
	case len(certs) == 0:
		return nil, errors.New("a COSE_C5 needs at least one certificate")
	case len(certs) > c509.MaxListLen:
		return nil, errTooMany()
	}
	var w cursor.Writer
	w.Array(certificateItems * len(certs))
	for i, c := range certs {
		if c == nil || c.cbor == nil {
			return nil, fmt.Errorf("certificate %d: %w", i+1, errEmpty)
		}
		w.Raw(c.cbor)
	}
	return w, nil
}

func errTooMany() error {
	return &c509.LimitError{What: "certificates in a list", Max: c509.MaxListLen}
}
