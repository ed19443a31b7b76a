// Package hostname checks the syntax of the DNS names, email addresses and URIs
// in certificates (RFC 5280, section 4.2.1.6).
package hostname

import (
	"net/url"
	"strings"
)

const maxLen = 253

// Valid reports whether name is a DNS name in ASCII. It allows the underscore,
// which real names have, and refuses a final dot and an IPv4 address, which would
// be second spellings of something else.
func Valid(name string) bool {
	for label := range strings.SplitSeq(name, ".") {
		if len(label) == 0 || len(label) > 63 || strings.ContainsFunc(label, notInLabel) {
			return false
		}
	}
	return len(name) <= maxLen && !(strings.Contains(name, ".") && EndsInNumber(name))
}

// EndsInNumber reports whether the last label is a decimal or hexadecimal number.
// URL parsers read such a host, even 2130706433 or 0x7f000001, as an IPv4 address.
func EndsInNumber(name string) bool {
	last := strings.ToLower(name[strings.LastIndexByte(name, '.')+1:])
	if digits, hex := strings.CutPrefix(last, "0x"); hex {
		return strings.Trim(digits, "0123456789abcdef") == ""
	}
	return last != "" && strings.Trim(last, "0123456789") == ""
}

func notInLabel(c rune) bool {
	return !('a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '_')
}

// ValidPattern is Valid for a name whose first label may be *.
func ValidPattern(name string) bool {
	if domain, wild := strings.CutPrefix(name, "*."); wild {
		name = "x." + domain
	}
	return Valid(name)
}

// SplitMailbox returns the two parts of an email address, the local one without
// its quoting.
func SplitMailbox(address string) (local, host string, ok bool) {
	at := strings.LastIndexByte(address, '@')
	if at <= 0 || !Valid(address[at+1:]) || strings.ContainsFunc(address, func(c rune) bool { return c < ' ' || c == 0x7f }) {
		return "", "", false
	}
	local, host = address[:at], address[at+1:]
	if len(local) < 2 || local[0] != '"' || local[len(local)-1] != '"' {
		return local, host, !strings.ContainsAny(local, `@"\ ,()<>[]:;`)
	}
	var plain []byte
	for i := 1; i < len(local)-1; i++ {
		if local[i] == '\\' {
			i++
		} else if local[i] == '"' {
			return "", "", false
		}
		if i == len(local)-1 {
			return "", "", false
		}
		plain = append(plain, local[i])
	}
	return string(plain), host, true
}

// OfURI returns the host of an absolute URI, which is empty if it has none.
func OfURI(uri string) (host string, ok bool) {
	parsed, err := url.Parse(uri)
	if err != nil || !parsed.IsAbs() {
		return "", false
	}
	return parsed.Hostname(), true
}
