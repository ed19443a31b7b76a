// Package pemfmt opens the files that certificates and keys come in, whatever
// their format.
package pemfmt

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
)

// Kind is the type of an [Item].
type Kind int

const (
	Certificate Kind = iota + 1
	PrivateKey
)

// An Item is one object in a file.
type Item struct {
	Kind        Kind
	Certificate *c509.Certificate
	Key         crypto.Signer
	// DER is set for a certificate that came as X.509.
	DER []byte
	// Err is set, in place of Certificate, for one that C509 cannot express.
	Err error
}

// A File is the objects in a file, in order.
type File []Item

// Open reads PEM, DER or C509. The options apply to what it converts from X.509.
func Open(data []byte, opts ...c509.Option) (File, error) {
	r := cursor.NewReader("", data)
	switch {
	case bytes.Contains(data, []byte("-----BEGIN ")):
		return openPEM(data, opts)
	case len(data) > 0 && data[0] == byte(der.Sequence):
		return openDER(data, opts)
	case r.Peek() == cursor.Bytes || r.Peek() == cursor.Array && r.Array() > 0 && r.Peek() == cursor.Bytes:
		list, err := c509.ParseList(data)
		var file File
		for _, cert := range list {
			file = append(file, Item{Kind: Certificate, Certificate: cert})
		}
		return file, err
	}
	cert, err := c509.Parse(data)
	if err != nil {
		return nil, err
	}
	return File{{Kind: Certificate, Certificate: cert}}, nil
}

func openPEM(data []byte, opts []c509.Option) (file File, err error) {
	n := 0
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		n++
		items, err := openDER(block.Bytes, opts)
		if err != nil {
			return nil, fmt.Errorf("PEM block %d: %w", n, err)
		}
		file = append(file, items...)
	}
	if n != bytes.Count(data, []byte("-----BEGIN ")) {
		return nil, fault.Malformed("PEM", "a block is damaged")
	}
	return file, nil
}

func openDER(data []byte, opts []c509.Option) (file File, err error) {
	r := der.NewReader(data)
	for r.More() {
		element := r.Element(der.Sequence)
		if key, err := x509.ParsePKCS8PrivateKey(element); err == nil {
			signer, ok := key.(crypto.Signer)
			if !ok {
				return nil, fmt.Errorf("%w: a private key that cannot sign", c509.ErrUnsupported)
			}
			file = append(file, Item{Kind: PrivateKey, Key: signer})
			continue
		}
		cert, err := c509.FromDER(element, opts...)
		if err != nil && !errors.Is(err, c509.ErrNotExpressible) {
			return nil, err
		}
		file = append(file, Item{Kind: Certificate, Certificate: cert, DER: element, Err: err})
	}
	return file, nil
}

// Certificates returns all the certificates, or the error of the first one that
// C509 cannot express.
func (f File) Certificates() (certs c509.List, err error) {
	for _, item := range f {
		if item.Kind != Certificate {
			continue
		}
		if item.Err != nil {
			return nil, fmt.Errorf("certificate %d: %w", len(certs)+1, item.Err)
		}
		certs = append(certs, item.Certificate)
	}
	if len(certs) == 0 {
		return nil, errors.New("it holds no certificate")
	}
	return certs, nil
}

// Key returns the file's one private key.
func (f File) Key() (key crypto.Signer, err error) {
	for _, item := range f {
		if item.Kind == PrivateKey && key != nil {
			return nil, errors.New("it holds several private keys")
		} else if item.Kind == PrivateKey {
			key = item.Key
		}
	}
	if key == nil {
		return nil, errors.New("it holds no private key")
	}
	return key, nil
}
