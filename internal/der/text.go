package der

import (
	"strings"
	"unicode/utf8"
)

// Text decodes the contents of any string type that names use into UTF-8.
// TeletexString is read as Latin-1, which is what issuers put in it.
func Text(tag Tag, contents []byte) (text []byte, ok bool) {
	switch tag {
	case UTF8String, PrintableString, IA5String, VisibleString, NumericString:
		return contents, utf8.Valid(contents)
	case TeletexString:
		return fixedWidth(contents, 1)
	case BMPString:
		return fixedWidth(contents, 2)
	case UniversalString:
		return fixedWidth(contents, 4)
	}
	return nil, false
}

func fixedWidth(contents []byte, width int) (text []byte, ok bool) {
	for ; len(contents) >= width; contents = contents[width:] {
		var c rune
		for _, b := range contents[:width] {
			c = c<<8 | rune(b)
		}
		if !utf8.ValidRune(c) {
			return nil, false
		}
		text = utf8.AppendRune(text, c)
	}
	return text, len(contents) == 0
}

// IsASCII reports whether text fits an IA5String.
func IsASCII(text []byte) bool {
	for _, c := range text {
		if c >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// IsPrintable reports whether text fits a PrintableString.
func IsPrintable(text []byte) bool {
	for _, c := range text {
		alphanumeric := 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9'
		if !alphanumeric && strings.IndexByte(" '()+,-./:=?", c) < 0 {
			return false
		}
	}
	return true
}
