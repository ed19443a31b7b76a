// Package vectors holds test vectors for C509, for this module's tests and for
// other implementations. It imports nothing from the rest of the module, and the
// JSON files beside it hold the same bytes in hex for other languages.
//
// The examples are those printed in draft-ietf-cose-cbor-encoded-cert-19 and its
// predecessors (IETF Trust, BCP 78). This project generated the EDHOC traces. Every
// private key here is public.
package vectors

import (
	_ "embed" // for the JSON files
	"encoding/hex"
	"encoding/json"
	"time"
)

//go:embed draft-examples.json
var draftExamples []byte

// An Example is one certificate from appendix A of draft -19. The C509 forms are
// bare CBOR sequences.
type Example struct {
	Name      string
	DER       []byte
	Reencoded []byte // type 3; that of A.5 leaves its point uncompressed
	Native    []byte // type 2; only A.1 has one
}

// Draft19 returns the examples A.1 to A.5, in order.
func Draft19() []Example {
	var examples []Example
	for _, e := range load().Draft19 {
		examples = append(examples, Example{e.Name, e.DER, e.Type3, e.Type2})
	}
	return examples
}

// Keys are the P-256 keys of appendix A.1.4, which belong to example A.1.
type Keys struct {
	IssuerPublic   []byte // a compressed point
	IssuerPrivate  []byte // a scalar
	SubjectPrivate []byte // a scalar
}

// A1Keys returns the keys of example A.1.
func A1Keys() Keys {
	k := load().Keys
	return Keys{k["issuer_public"], k["issuer_private"], k["subject_private"]}
}

// A1Time returns a time at which example A.1 is valid.
func A1Time() time.Time { return time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC) }

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

type examplesFile struct {
	Draft19 []struct {
		Name              string
		DER, Type3, Type2 hexBytes
	}
	Keys map[string]hexBytes
}

func load() (file examplesFile) {
	if err := json.Unmarshal(draftExamples, &file); err != nil {
		panic("vectors: the embedded file is damaged: " + err.Error())
	}
	return file
}
