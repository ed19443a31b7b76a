package tlsbind

import (
	"bytes"
	"errors"
	"fmt"

	"golang.org/x/crypto/cryptobyte"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/fault"
)

// The longest vectors that a length of one, two and three bytes can give.
const (
	max8  = 1<<8 - 1
	max16 = 1<<16 - 1
	max24 = 1<<24 - 1
)

const messageField = "TLS Certificate message"

// Certificate12 is the Certificate message of TLS 1.2 (RFC 5246, section 7.4.2).
//
//	opaque c509_data<1..2^24-1>;
//	struct { c509_data certificate_list<0..2^24-1>; } Certificate;
type Certificate12 struct {
	// Chain starts with the sender's certificate. A client that has none leaves
	// it empty, so check the length before taking the first.
	Chain c509.List
}

// Certificate13 is the Certificate message of TLS 1.3 (RFC 8446, section 4.4.2).
//
//	struct {
//	    opaque certificate_request_context<0..2^8-1>;
//	    CertificateEntry certificate_list<0..2^24-1>;
//	} Certificate;
type Certificate13 struct {
	// RequestContext echoes that of a CertificateRequest. A server's is empty.
	RequestContext []byte
	// Entries start with the sender's certificate. A client that has none
	// leaves them empty, so check the length before taking the first.
	Entries []Entry
}

// An Entry is a certificate in a TLS 1.3 message.
//
//	struct {
//	    opaque c509_data<1..2^24-1>;
//	    Extension extensions<0..2^16-1>;
//	} CertificateEntry;
type Entry struct {
	Certificate *c509.Certificate
	// Extensions hold each type at most once.
	Extensions []Extension
}

// An Extension is a TLS extension, such as a stapled OCSP response. Its data
// is carried without being interpreted.
type Extension struct {
	Type uint16
	Data []byte
}

// ParseCertificate12 reads a TLS 1.2 message of at most [c509.MaxListLen]
// certificates, each in either framing. It keeps no reference to data.
func ParseCertificate12(data []byte) (Certificate12, error) {
	if len(data) > max24 {
		return Certificate12{}, errTooLarge()
	}
	entries, err := parseList(data, false)
	return Certificate12{Chain: Certificate13{Entries: entries}.Chain()}, err
}

// Marshal returns the message with its certificates in a framing.
func (m Certificate12) Marshal(f c509.Framing) ([]byte, error) {
	entries := make([]Entry, len(m.Chain))
	for i, c := range m.Chain {
		entries[i].Certificate = c
	}
	return appendList(nil, entries, f, false)
}

// ParseCertificate13 is [ParseCertificate12] for TLS 1.3.
func ParseCertificate13(data []byte) (Certificate13, error) {
	if len(data) > max24 {
		return Certificate13{}, errTooLarge()
	}
	s := cryptobyte.String(data)
	var context cryptobyte.String
	if !s.ReadUint8LengthPrefixed(&context) {
		return Certificate13{}, fault.Malformed(messageField, "certificate_request_context is cut short")
	}
	entries, err := parseList(s, true)
	if err != nil {
		return Certificate13{}, err
	}
	return Certificate13{RequestContext: bytes.Clone(context), Entries: entries}, nil
}

// Marshal returns the message with its certificates in a framing.
func (m Certificate13) Marshal(f c509.Framing) ([]byte, error) {
	if len(m.RequestContext) > max8 {
		return nil, &c509.LimitError{What: "bytes in a request context", Max: max8}
	}
	context := append([]byte{byte(len(m.RequestContext))}, m.RequestContext...)
	return appendList(context, m.Entries, f, true)
}

// Chain returns the certificates of the entries, in order.
func (m Certificate13) Chain() (chain c509.List) {
	for _, e := range m.Entries {
		chain = append(chain, e.Certificate)
	}
	return chain
}

// The handshake header has three bytes for the length of the whole body.
func errTooLarge() error { return &c509.LimitError{What: "bytes in a TLS message", Max: max24} }

func errTooMany() error {
	return &c509.LimitError{What: "certificates in a list", Max: c509.MaxListLen}
}

// parseList reads the certificate_list that ends a message.
func parseList(s cryptobyte.String, tls13 bool) (entries []Entry, err error) {
	var list cryptobyte.String
	if !s.ReadUint24LengthPrefixed(&list) || !s.Empty() {
		return nil, fault.Malformed(messageField, "the length of certificate_list does not match the data")
	}
	for !list.Empty() {
		if len(entries) == c509.MaxListLen {
			return nil, errTooMany()
		}
		e, err := parseEntry(&list, tls13)
		if err != nil {
			return nil, fmt.Errorf("certificate %d: %w", len(entries)+1, err)
		}
		entries = append(entries, e)
	}
	return entries, nil
}

// appendList appends the certificate_list that ends a message.
func appendList(out []byte, entries []Entry, f c509.Framing, tls13 bool) (_ []byte, err error) {
	if len(entries) > c509.MaxListLen {
		return nil, errTooMany()
	}
	var list []byte
	for i, e := range entries {
		if list, err = appendEntry(list, e, f, tls13); err != nil {
			return nil, fmt.Errorf("certificate %d: %w", i+1, err)
		}
		if len(out)+3+len(list) > max24 {
			return nil, errTooLarge()
		}
	}
	return append24(out, list), nil
}

func parseEntry(list *cryptobyte.String, tls13 bool) (e Entry, err error) {
	var data, extensions cryptobyte.String
	if !list.ReadUint24LengthPrefixed(&data) || tls13 && !list.ReadUint16LengthPrefixed(&extensions) {
		return Entry{}, fault.Malformed(messageField, "the entry is cut short")
	}
	if e.Certificate, err = c509.Parse(data); err != nil {
		return Entry{}, err
	}
	for !extensions.Empty() {
		var typ uint16
		if !extensions.ReadUint16(&typ) || !extensions.ReadUint16LengthPrefixed(&data) {
			return Entry{}, fault.Malformed(messageField, "an extension is cut short")
		}
		e.Extensions = append(e.Extensions, Extension{Type: typ, Data: bytes.Clone(data)})
	}
	return e, checkDistinct(e.Extensions)
}

func appendEntry(list []byte, e Entry, f c509.Framing, tls13 bool) ([]byte, error) {
	data, err := framed(e.Certificate, f)
	if err != nil {
		return nil, err
	}
	list = append24(list, data)
	if !tls13 {
		return list, nil
	}
	var extensions []byte
	for _, x := range e.Extensions {
		if len(extensions)+4+len(x.Data) > max16 {
			return nil, &c509.LimitError{What: "bytes of TLS extensions", Max: max16}
		}
		extensions = append16(append(extensions, byte(x.Type>>8), byte(x.Type)), x.Data)
	}
	return append16(list, extensions), checkDistinct(e.Extensions)
}

// checkDistinct holds extensions to RFC 8446, section 4.2.
func checkDistinct(extensions []Extension) error {
	seen := make(map[uint16]bool)
	for _, x := range extensions {
		if seen[x.Type] {
			return fault.Malformed(messageField, "extension %d stands twice", x.Type)
		}
		seen[x.Type] = true
	}
	return nil
}

// framed is Bytes for a certificate that may be nil or the zero value.
func framed(c *c509.Certificate, f c509.Framing) ([]byte, error) {
	if c != nil {
		if data := c.Bytes(f); len(data) > 0 {
			return data, nil
		}
	}
	return nil, errors.New("the certificate is missing")
}

// append16 and append24 append a vector that is known to fit its length field.
func append16(out, v []byte) []byte {
	return append(append(out, byte(len(v)>>8), byte(len(v))), v...)
}

func append24(out, v []byte) []byte { return append16(append(out, byte(len(v)>>16)), v) }
