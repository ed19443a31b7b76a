package c509

import "github.com/goc509/go-c509/internal/transcode"

// Framing is how a certificate is wrapped. It changes sizes and thumbprints,
// never what is signed. The zero value is Draft19.
type Framing int

const (
	// Draft19 writes a certificate as a CBOR sequence of its fields.
	Draft19 Framing = iota
	// Draft21 writes it as a CBOR array, one byte longer. As an [Option] it
	// also keeps subjectDirectoryAttributes in the generic form, since that
	// draft dropped the compact one.
	Draft21
)

// An Option changes how fields are encoded when converting or issuing. It is
// a [Framing] or [Uncompressed].
type Option interface{ apply(*transcode.Options) }

// Uncompressed keeps elliptic curve points whole, for readers that cannot
// decompress them. The result has another thumbprint than the compressed form.
const Uncompressed = uncompressed(true)

type uncompressed bool

func (u uncompressed) apply(o *transcode.Options) { o.Uncompressed = bool(u) }

func (f Framing) apply(o *transcode.Options) { o.Draft21 = f == Draft21 }

func newEncoder(sizeHint int, opts []Option) *transcode.Encoder {
	e := &transcode.Encoder{Writer: make([]byte, 0, sizeHint)}
	configure(e, opts)
	return e
}

func configure(e *transcode.Encoder, opts []Option) {
	for _, opt := range opts {
		if opt != nil {
			opt.apply(&e.Options)
		}
	}
}
