package hostname

import (
	"strings"
	"testing"
)

func TestNamesAndPatterns(t *testing.T) {
	label := strings.Repeat("a", 63)
	longest := strings.Repeat(label+".", 3) + label[:61] // RFC 1035, section 2.3.4
	for _, c := range []struct {
		name, pattern bool
		texts         []string
	}{
		{true, true, []string{"a", "Example.COM", "_coap._udp.a-b.test", "xn--pss25c.test", "1.test", "a.1b", "a.0xg", "1234", label, longest}},
		{false, true, []string{"*.example.com", "*." + longest[2:]}},
		{false, false, []string{"", ".", "a.", ".a", "a..b", "a b", "a\x00b", "é.test", "a/b", "a@b", label + "a", longest + "a",
			"192.0.2.1", "192.0.2.0X1", "2001:db8::1", "*", "*.", "*.1", "*.*.test", "a*.test", "a.*.test", "*." + longest[1:]}},
	} {
		for _, text := range c.texts {
			if name, pattern := Valid(text), ValidPattern(text); name != c.name || pattern != c.pattern {
				t.Errorf("%q: a name %v, a pattern %v", text, name, pattern)
			}
		}
	}
}

func TestHostsThatReadAsAddresses(t *testing.T) {
	for host, want := range map[string]bool{"3221225985": true, "0xC0000201": true, "a.017": true, "0x": true, "": false, "1.a": false, "1a1": false, "c0": false} {
		if EndsInNumber(host) != want {
			t.Errorf("%q: want %v", host, want)
		}
	}
}

func TestAMailboxSplitsAndLosesItsQuoting(t *testing.T) {
	for text, want := range map[string]string{"Ann.b+c": "Ann.b+c", `"ann"`: "ann", `"a@b c"`: "a@b c", `"a\"\\"`: `a"\`, "医生": "医生"} {
		if local, host, ok := SplitMailbox(text + "@A.test"); !ok || local != want || host != "A.test" {
			t.Errorf("%s: got %q, %q, %v", text, local, host, ok)
		}
	}
	for _, text := range []string{"", "a", "@a.test", "a@", "a@b@a.test", "a b@a.test", "<a@a.test", "a:b@a.test", "a;b@a.test", "[a]@a.test",
		`"@a.test`, `"a\"@a.test`, `"a"b"@a.test`, "\"a\n\"@a.test", "a\x7f@a.test", "a@a.test.", "a@[192.0.2.1]", "a@*.test"} {
		if _, _, ok := SplitMailbox(text); ok {
			t.Errorf("%q is a mailbox", text)
		}
	}
}

func TestTheHostOfAURI(t *testing.T) {
	for uri, want := range map[string]string{"coaps://u:p@A.test:5684/b": "A.test", "https://a.test?@b.test": "a.test", "https://[2001:db8::1]:1": "2001:db8::1", "urn:a:b": "", "file:///a": ""} {
		if host, ok := OfURI(uri); !ok || host != want {
			t.Errorf("%s: got %q, %v", uri, host, ok)
		}
	}
	for _, uri := range []string{"", "a.test", "//a.test", "https://a b", "https://a.test:b", `https://a.test\@b.test`} {
		if _, ok := OfURI(uri); ok {
			t.Errorf("%q is an absolute URI", uri)
		}
	}
}
