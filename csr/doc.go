// Package csr reads, writes and checks C509 certification requests and their
// templates (draft-ietf-cose-cbor-encoded-cert-19, section 4).
//
// A request shows that its sender holds the private key in one of three ways:
//
//	The key signs it.                      Create             Request.CheckSignature
//	The key agrees a MAC key (RFC 6955).   CreateByAgreement  Request.CheckAgreement
//	A certified key vouches (RFC 9883).    CreateByStatement  Request.CheckStatement
//
// [Parse] and [FromDER] check structure only. A CA checks possession, decides
// whether the sender may have the names, and issues from
// [Request.CertificateTemplate]. A [Template] tells senders what a CA expects.
package csr
