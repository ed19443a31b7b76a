// Package armor gets the bytes out of a file that people have saved or pasted as
// text: PEM, hex or base64, in any common character encoding.
package armor

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"strings"
	"unicode"

	"github.com/goc509/go-c509/internal/fault"
)

// A Block is one run of bytes in a file.
type Block struct {
	// Label and Line are set for a PEM block.
	Label string
	Line  int
	Bytes []byte
	// Err is set in place of Bytes for a block that is damaged.
	Err error
}

// Decode returns the blocks of a text file, or binary data as one block.
func Decode(data []byte) ([]Block, error) {
	text, ok := asText(data)
	switch {
	case isMixed(data):
		return nil, fault.Malformed("file", "it mixes UTF-16 with 8-bit text; save both parts in one encoding")
	case !ok:
		return []Block{{Bytes: data}}, nil
	case strings.TrimFunc(text, isBlank) == "":
		return nil, fault.Malformed("file", "it is empty")
	case boundary.MatchString(text):
		return decodePEM(text), nil
	}
	decoded, err := decodeBare(text)
	if err != nil {
		return nil, err
	}
	return []Block{{Bytes: decoded}}, nil
}

// isMixed reports whether wide text has PEM in 8-bit characters appended to it.
func isMixed(data []byte) bool {
	return bytes.Contains(data, []byte("-----")) && !bytes.Equal(fromWide(data), data)
}

// asText tells text from binary by control characters, which every DER and CBOR
// object here has and no code page puts in text. So a certificate with PEM in
// one of its fields is never taken for that PEM.
func asText(data []byte) (string, bool) {
	data = bytes.TrimRight(fromWide(data), "\x00\x1a") // C and DOS end a text so
	for _, b := range data {
		if b < '\t' || '\r' < b && b < ' ' && b != 0x1b {
			return "", false
		}
	}
	return string(data), true
}

// fromWide converts UTF-16 and UTF-32, known by a byte-order mark or by the zero
// bytes of their first characters. It returns anything else as it is.
func fromWide(data []byte) []byte {
	for _, width := range []int{4, 2} {
		for _, bigEndian := range []bool{false, true} {
			unit := func(i int) (c rune) {
				for j := range width {
					if !bigEndian {
						j = width - 1 - j
					}
					c = c<<8 | rune(data[i*width+j])
				}
				return c
			}
			n, plain := len(data)/width, 0
			for i := range min(n, 16) {
				if c := unit(i); '\t' <= c && c <= '~' {
					plain++
				}
			}
			if n == 0 || unit(0) != byteOrderMark && plain < 8 {
				continue
			}
			text := make([]byte, 0, n)
			for i := range n {
				text = append(text, string(unit(i))...)
			}
			return text
		}
	}
	return data
}

const byteOrderMark = 0xfeff

func isBlank(c rune) bool {
	return unicode.IsSpace(c) || c == byteOrderMark || c == 0x200b
}

// unwrap removes what source code, JSON and YAML put between the characters.
var unwrap = strings.NewReplacer(
	`\\r`, " ", `\\n`, " ", `\r`, " ", `\n`, " ", `\t`, " ", `\/`, "/", `\u002B`, "+", `\u002b`, "+", `\u003d`, "=",
	"\\\r", " ", "\\\n", " ", `"`, " ", `'`, " ", "\xc2\xa0", " ", "\xa0", " ",
).Replace

func compact(text string) string { return strings.Join(strings.FieldsFunc(text, isBlank), "") }

var (
	hexNoise = regexp.MustCompile(`(?i)\b0x|\\x|\bh'|[:,']`)
	hexOnly  = regexp.MustCompile(`^[0-9a-fA-F]+$`)
)

// decodeBare reads hex or base64 without PEM lines around it.
func decodeBare(text string) ([]byte, error) {
	if digits := compact(unwrap(hexNoise.ReplaceAllString(text, " "))); hexOnly.MatchString(digits) {
		if len(digits)%2 != 0 {
			return nil, fault.Malformed("hex", "it has an odd number of digits, so some are lost")
		}
		return hex.DecodeString(digits)
	}
	var data []byte
	for piece := range strings.FieldsFuncSeq(compact(unwrap(text)), func(c rune) bool { return c == '=' }) {
		decoded, ok := decodeBase64(piece)
		if !ok {
			return nil, fault.Malformed("file", "it is text, but not PEM, hex or base64; "+
				"if it should be binary, a shell may have re-encoded it: write it with -o, not with >")
		}
		data = append(data, decoded...)
	}
	return data, nil
}

var fromURLSafe = strings.NewReplacer("-", "+", "_", "/").Replace

func decodeBase64(text string) ([]byte, bool) {
	data, err := base64.RawStdEncoding.DecodeString(fromURLSafe(strings.TrimRight(text, "=")))
	return data, err == nil && len(data) > 0
}
