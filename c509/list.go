package c509

import (
	"errors"
	"fmt"

	"github.com/goc509/go-c509/internal/cursor"
)

// MaxListLen is the most certificates that one [List] on the wire may hold.
const MaxListLen = 64

// A List is the container that COSE headers and files carry certificates in.
// Whether its order means anything depends on where it stands.
//
//	COSE_C509 = C509CertData / [ 2* C509CertData ]
//	C509CertData = bytes ; one certificate
type List []*Certificate

// ParseList reads a COSE_C509. Each certificate may have either framing.
func ParseList(data []byte) (List, error) {
	r := cursor.NewReader("COSE_C509", data)
	n := 1
	if r.Peek() == cursor.Array {
		n = r.Groups(1, 2)
	}
	if n > MaxListLen {
		return nil, errTooMany()
	}
	list := make(List, n)
	for i := range list {
		certData := r.Bytes()
		err := r.Err()
		if err != nil {
			return nil, err
		}
		if list[i], err = Parse(certData); err != nil {
			return nil, fmt.Errorf("certificate %d of %d: %w", i+1, n, err)
		}
	}
	if err := r.Finish(); err != nil {
		return nil, err
	}
	return list, nil
}

func errTooMany() error { return &LimitError{What: "certificates in a list", Max: MaxListLen} }

// Marshal returns the COSE_C509 in a framing.
func (l List) Marshal(f Framing) ([]byte, error) {
	var w cursor.Writer
	switch {
	case len(l) == 0:
		return nil, errors.New("no certificates")
	case len(l) > MaxListLen:
		return nil, errTooMany()
	case len(l) > 1:
		w.Array(len(l))
	}
	for i, c := range l {
		if c == nil || c.array == nil {
			return nil, fmt.Errorf("certificate %d of %d is missing", i+1, len(l))
		}
		w.Bytes(c.framed(f))
	}
	return w, nil
}

// MarshalCBOR is Marshal with [Draft19].
func (l List) MarshalCBOR() ([]byte, error) { return l.Marshal(Draft19) }

// UnmarshalCBOR is [ParseList].
func (l *List) UnmarshalCBOR(data []byte) error {
	list, err := ParseList(data)
	if err == nil {
		*l = list
	}
	return err
}
