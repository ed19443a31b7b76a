// Package mediatype has the media types, CoAP Content-Formats and RFC 9277 file
// labels of the C509 structures.
//
// Each type has the name that IANA assigned, and most have another in draft -19.
// The numbers were assigned for [c509.Draft21], so write anything that carries a
// Content-Format or a label in that framing.
package mediatype

import (
	"fmt"
	"mime"
	"strings"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/fault"
)

// A Type is a media type together with its usage parameter. Its value is its
// Content-Format. The zero value is no type.
type Type int

const (
	// Certificate is one C509Certificate.
	Certificate Type = 299 + iota
	// List is a COSE_C509 in no particular order.
	List
	// Chain is a COSE_C509 in order, the end entity first.
	Chain
	// Request is a C509CertificationRequest.
	Request
	// Template is a C509CertificationRequestTemplate.
	Template
	// PrivateKey is a C509PrivateKey.
	PrivateKey
	// Bundle is a C509PEM: a private key and its certificates.
	Bundle
	// CertHash is a COSE_CertHash.
	CertHash
	// CertHashC509 is a COSE_CertHash of a C509 certificate.
	CertHashC509
)

type names struct{ assigned, draft19, usage string }

var table = map[Type]names{
	Certificate:  {"application/cose-c509-cert+cbor", "", ""},
	List:         {"application/cose-c509+cbor", "application/cose-c509-cert", ""},
	Chain:        {"application/cose-c509+cbor", "application/cose-c509-cert", "chain"},
	Request:      {"application/cose-c509-pkcs10+cbor", "application/cose-c509-pkcs10", ""},
	Template:     {"application/cose-c509-crtemplate+cbor", "application/cose-c509-crtemplate", ""},
	PrivateKey:   {"application/cose-c509-privkey+cbor", "application/cose-c509-privkey", ""},
	Bundle:       {"application/cose-c509-pem+cbor", "application/cose-c509-pem", ""},
	CertHash:     {"application/cose-certhash+cbor", "application/cose-certhash", ""},
	CertHashC509: {"application/cose-certhash+cbor", "application/cose-certhash", "c509"},
}

// Parse reads a media type as a Content-Type header has it. The framing is
// [c509.Draft21] for an assigned name and [c509.Draft19] for a name of that
// draft. Case is ignored, and so are parameters other than usage. Any other type
// or usage gives [c509.ErrMalformed].
func Parse(s string) (Type, c509.Framing, error) {
	name, parameters, err := mime.ParseMediaType(s)
	if err != nil {
		return 0, 0, fault.Malformed("media type", "%.100q is not of the form type/subtype; name=value", s)
	}
	usage, hasUsage := parameters["usage"]
	known := false
	for t, row := range table {
		if name != row.assigned && name != row.draft19 {
			continue
		}
		known = true
		if hasUsage != (row.usage != "") || strings.ToLower(usage) != row.usage {
			continue
		}
		if name == row.assigned {
			return t, c509.Draft21, nil
		}
		return t, c509.Draft19, nil
	}
	if known {
		return 0, 0, fault.Malformed("media type", "%s has no usage %.100q", name, usage)
	}
	return 0, 0, fault.Malformed("media type", "%.100q is not a C509 type", name)
}

// String returns the assigned name.
func (t Type) String() string {
	if name := t.Name(c509.Draft21); name != "" {
		return name
	}
	return fmt.Sprintf("mediatype.Type(%d)", int(t))
}

// Name returns the name that goes with a framing, or "" if t is not one of the
// constants. [Certificate] has only its assigned name, and its item is an array
// in both framings.
func (t Type) Name(f c509.Framing) string {
	row := table[t]
	name := row.assigned
	if f == c509.Draft19 && row.draft19 != "" {
		name = row.draft19
	}
	if row.usage != "" {
		name += "; usage=" + row.usage
	}
	return name
}

// ContentFormat returns the CoAP Content-Format, or 0 if t is not one of the
// constants.
func (t Type) ContentFormat() uint16 {
	if _, ok := table[t]; !ok {
		return 0
	}
	return uint16(t)
}

// FromContentFormat returns the type that has a CoAP Content-Format.
func FromContentFormat(format uint16) (Type, bool) {
	if _, ok := table[Type(format)]; !ok {
		return 0, false
	}
	return Type(format), true
}
