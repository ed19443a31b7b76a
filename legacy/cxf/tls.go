package cxf

import (
	"fmt"

	"golang.org/x/crypto/cryptobyte"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/fault"
)

// CompressTLS returns the CXFCertificate of section 3: the body of a TLS 1.2
// Certificate message, lengths included, compressed as a whole. The chain is at
// most [c509.MaxListLen] DER certificates, and may be empty.
//
//	opaque ASN.1Cert<1..2^24-1>;
//	struct { ASN.1Cert certificate_list<0..2^24-1>; } Certificate;
func CompressTLS(chain [][]byte) ([]byte, error) {
	size := 3
	for i, cert := range chain {
		if err := checkEntry(i, cert); err != nil {
			return nil, err
		}
		if size += 3 + len(cert); size > MaxSize {
			return nil, errTooLarge()
		}
	}
	var b cryptobyte.Builder
	b.AddUint24LengthPrefixed(func(list *cryptobyte.Builder) {
		for _, cert := range chain {
			list.AddUint24(uint32(len(cert)))
			list.AddBytes(cert)
		}
	})
	plain, err := b.Bytes()
	if err != nil {
		return nil, err
	}
	return deflate(plain)
}

// DecompressTLS returns the DER certificates in a CXFCertificate, each checked
// as by [Decompress].
func DecompressTLS(data []byte) ([][]byte, error) {
	plain, err := inflate(data)
	if err != nil {
		return nil, err
	}
	var list cryptobyte.String
	if s := cryptobyte.String(plain); !s.ReadUint24LengthPrefixed(&list) || !s.Empty() {
		return nil, fault.Malformed("CXFCertificate", "the length of certificate_list does not match the data")
	}
	var chain [][]byte
	for !list.Empty() {
		var cert cryptobyte.String
		if !list.ReadUint24LengthPrefixed(&cert) {
			return nil, fault.Malformed("CXFCertificate", "certificate %d is cut short", len(chain)+1)
		}
		if err := checkEntry(len(chain), cert); err != nil {
			return nil, err
		}
		chain = append(chain, cert[:len(cert):len(cert)])
	}
	return chain, nil
}

// checkEntry checks the certificate at index i of a chain.
func checkEntry(i int, cert []byte) error {
	if i >= c509.MaxListLen {
		return &fault.LimitError{What: "certificates in a list", Max: c509.MaxListLen}
	}
	n, err := countObjects(cert)
	if err != nil {
		return fmt.Errorf("certificate %d: %w", i+1, err)
	}
	if n != 1 {
		return fault.Malformed("CXFCertificate", "certificate %d is %d DER objects", i+1, n)
	}
	return nil
}
