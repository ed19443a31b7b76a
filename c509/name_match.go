package c509

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// Equal reports whether the names match by RFC 5280, section 7.1: whatever the
// string types, the case and the runs of spaces. C509's hex and MAC forms match
// the text that they stand for.
func (n Name) Equal(other Name) bool { return n.Key() == other.Key() }

// Key returns opaque bytes, as a string, that are the same for names that are
// Equal, for use in an index. The key of a name starts with the key of every
// name above it in the directory tree.
//
// A key may be stored. Later releases give the same one, unless the name has a
// character that Unicode had not yet assigned.
func (n Name) Key() string {
	if r := cursor.NewReader("", n.cbor); r.Peek() == cursor.Text { // a lone common name needs no DER
		oid := registry.Attributes.ByID(registry.CommonName).DER
		member := appendTextKey(appendCounted(make([]byte, 0, 96), oid), r.Text())
		return string(appendCounted(make([]byte, 0, 96), member))
	}
	key, members := make([]byte, 0, 128), make([]byte, 0, 128)
	rdn := make([][]byte, 0, 4)
	flush := func() {
		if len(rdn) > 0 {
			slices.SortFunc(rdn, bytes.Compare) // an RDN is a set
			key = binary.AppendUvarint(key, uint64(len(members)))
			for _, member := range rdn {
				key = append(key, member...)
			}
			rdn, members = rdn[:0], members[:0]
		}
	}
	for c := range components(der.NewReader(n.view())) {
		if c.startsRDN {
			flush()
		}
		start := len(members)
		members = c.appendKey(members)
		rdn = append(rdn, members[start:])
	}
	flush()
	return string(key)
}

func (c component) appendKey(key []byte) []byte {
	key = appendCounted(key, c.oid)
	text, ok := c.text()
	if !ok {
		return appendCounted(append(key, 'b'), c.value)
	}
	return appendTextKey(key, text)
}

func appendTextKey(key, text []byte) []byte {
	if !isPlain(text) {
		return appendCounted(append(key, 't'), prepare(text))
	}
	key = appendCounted(append(key, 't'), text)
	for i := len(key) - len(text); i < len(key); i++ {
		if 'A' <= key[i] && key[i] <= 'Z' {
			key[i] += 'a' - 'A'
		}
	}
	return key
}

// isPlain reports whether prepare would only lower the case of text: it is
// printable ASCII, with single spaces between words.
func isPlain(text []byte) bool {
	for i, c := range text {
		if c < ' ' || c > '~' || c == ' ' && (i == 0 || i == len(text)-1 || text[i-1] == ' ') {
			return false
		}
	}
	return true
}

func appendCounted(b, value []byte) []byte {
	return append(binary.AppendUvarint(b, uint64(len(value))), value...)
}

// prepare is the string preparation of RFC 4518, section 2, for a match that
// ignores case. It skips the step that prohibits characters: a name with one
// then matches itself, and cannot slip past an excluded subtree by matching
// nothing.
func prepare(text []byte) []byte {
	ascii := der.IsASCII(text)
	text = bytes.Map(mapRune, text)
	if ascii {
		text = bytes.ToLower(text)
	} else {
		// Normalising can yield capitals, and folding can undo a normal form.
		text = norm.NFKC.Bytes(cases.Fold().Bytes(norm.NFKC.Bytes(text)))
	}
	return bytes.Join(bytes.Fields(text), []byte{' '})
}

// mapRune is section 2.2 of RFC 4518.
func mapRune(c rune) rune {
	switch {
	case ' ' <= c && c <= '~':
		return c
	case '\t' <= c && c <= '\r', c == 0x85, unicode.Is(unicode.Z, c):
		return ' '
	case unicode.In(c, unicode.Cc, unicode.Cf, unicode.Variation_Selector), c == 0x34f, c == 0x1806, c == 0xfffc:
		return -1
	}
	return c
}
