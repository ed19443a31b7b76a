// Package draft2021 reads and writes the certificates of
// draft-mattsson-cose-cbor-cert-compress of February 2021, a predecessor of
// C509: type 0 (natively signed), type 1 (re-encoded X.509) and COSE_C5.
// To move a type 1 certificate to C509, pass its DER to [c509.FromDER].
//
// Where the draft disagrees with itself, its appendix decides:
//
//   - A negative identifier marks a critical extension, and keyUsage is 1.
//   - Several CRL distribution points are an array of URIs. The pairs of
//     section 3.3 are read as well, as one point for each name.
//   - The policies 1 and 2 are the CA/Browser Forum's domain-validated and
//     organization-validated ones.
//   - A signed certificate timestamp counts milliseconds from notBefore, and its
//     algorithm 1 is ECDSA with SHA-256.
//   - The signature algorithm 6 of the natively signed example is read, in type 0
//     only, as ECDSA with SHA-256. It is never written.
//
// Any other integer that the draft does not register is refused. An extension
// that no compact form restores is written with its OID and its DER.
package draft2021
