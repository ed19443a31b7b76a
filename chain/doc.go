// Package chain builds and validates certification paths as in RFC 5280,
// section 6. Native and re-encoded certificates mix freely in one path.
//
// Make one [Validator] from your roots and share it. [Validator.Validate] takes
// a leaf and any untrusted certificates, in any order, and returns a [Path] or
// the most useful reason why there is none. [Order] puts a chain in the order
// that the c5c header parameter needs.
//
// To verify a COSE message use package cosec5, which calls this one.
package chain
