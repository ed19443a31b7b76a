// Package tlsbind holds the encodings that carry C509 in TLS and DANE
// (draft-ietf-cose-cbor-encoded-cert-19, sections 3.8, 8.20 and 8.21): the
// Certificate messages of TLS 1.2 and 1.3, a C509 name inside a distinguished
// name, and [TLSA] records.
//
// Package crypto/tls cannot negotiate this certificate type, and nothing here
// changes that. These encodings are for other TLS stacks and for tools.
//
// Matching a TLSA record validates neither a certification path nor DNSSEC.
// Take records from a validating resolver, and validate paths with package
// chain.
//
// A message here is the body alone. The TLS or DTLS stack adds the handshake
// header.
package tlsbind

const (
	// CertificateType stands for C509 in the extensions client_certificate_type
	// and server_certificate_type of RFC 7250.
	CertificateType = 4
	// Selector stands for a C509 certificate in a TLSA record.
	Selector = 2
)
