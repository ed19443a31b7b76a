package c509

import "github.com/goc509/go-c509/internal/fault"

// The kinds of error that every package of this module shares. Test for them
// with errors.Is.
var (
	// ErrMalformed is input that breaks its grammar. See [ParseError].
	ErrMalformed = fault.ErrMalformed
	// ErrNotExpressible is a conversion that would not be exact. See [ConvertError].
	ErrNotExpressible = fault.ErrNotExpressible
	// ErrLimit is input or work beyond a documented bound. See [LimitError].
	ErrLimit = fault.ErrLimit
	// ErrUnsupported is an algorithm that this program cannot use.
	ErrUnsupported = fault.ErrUnsupported
	// ErrSignature is a signature that does not verify.
	ErrSignature = fault.ErrSignature
	// ErrOldDraft is an ErrMalformed for a certificate of type 0 or 1, which the
	// packages under legacy read.
	ErrOldDraft = fault.ErrOldDraft
	// ErrKeyMismatch is a key that does not fit the algorithm or the
	// certificate that it is used with.
	ErrKeyMismatch = fault.ErrKeyMismatch
)

// A ParseError is an [ErrMalformed] with its place:
//
//	Field  string // what was being read
//	Offset int    // bytes from the start of the object, or -1
//	Reason string
type ParseError = fault.ParseError

// A ConvertError is an [ErrNotExpressible] with its cause:
//
//	Target string // the format asked for
//	Reason string // a stable code, such as "multi-valued-rdn"
//	Detail string
//
// docs/conformance.md lists the codes.
type ConvertError = fault.ConvertError

// A LimitError is an [ErrLimit] with the bound that was passed:
//
//	What string
//	Max  int
type LimitError = fault.LimitError
