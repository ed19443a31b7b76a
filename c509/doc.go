// Package c509 reads, converts and issues C509 certificates: X.509 in CBOR, as
// in draft-ietf-cose-cbor-encoded-cert-19.
//
// A certificate is one of two types. A [Reencoded] one is an X.509 certificate
// in fewer bytes: [FromDER] makes it, [Certificate.DER] or [ToDER] restores the
// original exactly, and the signature is the original's. A [Native] one is signed
// over its CBOR, so a device needs no ASN.1, and it has no X.509 form. [Issuer]
// and [SelfSign] make either.
//
// [Parse] reads one certificate and [ParseList] a COSE_C509 container. Both
// read either [Framing] without being told.
//
// Importing package extalg adds the algorithms that the standard library lacks.
// [RegisterPublicKey] and [RegisterSignature] add your own.
//
// Nothing here decides trust. To verify a COSE message use package cosec5, and
// to validate a path use package chain.
package c509
