package envelope

import (
	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/internal/cursor"
)

// MarshalCBOR writes a tagged COSE_Encrypt or COSE_Mac, which go-cose lacks, from
// headers whose raw bytes are set.
func (m *Message) MarshalCBOR() ([]byte, error) {
	w := make(cursor.Writer, 0, len(m.Content)+512)
	start := func(fields int, h cose.Headers) {
		w.Array(fields)
		w.Raw(h.RawProtected)
		w.Raw(h.RawUnprotected)
	}
	w.Head(cursor.Tag, uint64(m.Kind))
	if m.Kind == Mac {
		start(5, m.Headers)
	} else {
		start(4, m.Headers)
	}
	if m.Content == nil {
		w.Null()
	} else {
		w.Bytes(m.Content)
	}
	if m.Kind == Mac {
		w.Bytes(m.Proof)
	}
	w.Array(len(m.Layers))
	for _, layer := range m.Layers {
		start(3, layer.Headers)
		w.Bytes(layer.Bytes)
	}
	return w, nil
}

// Structure returns a Sig_structure, an Enc_structure or a MAC_structure (RFC 9052,
// sections 4.4, 5.3 and 6.3).
func Structure(context string, fields ...[]byte) []byte {
	size := 32 // for the context and the heads
	for _, field := range fields {
		size += len(field)
	}
	w := make(cursor.Writer, 0, size)
	w.Array(1 + len(fields))
	w.Text([]byte(context))
	for _, field := range fields {
		w.Bytes(field)
	}
	return w
}
