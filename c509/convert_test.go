package c509_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/goc509/go-c509/c509"
)

func TestDERWithoutAC509FormIsRefusedWithItsReason(t *testing.T) {
	cn := h("3008 0603550403 0c0178")
	for i, c := range []struct {
		reason string
		change func(*x509Parts)
	}{
		{"not-v3", func(p *x509Parts) { p.version = nil }},
		{"not-v3", func(p *x509Parts) { p.version = h("a003020101") }},
		{"negative-serial", func(p *x509Parts) { p.serial = h("0201ff") }},
		{"sigalg-mismatch", func(p *x509Parts) { p.outerAlgorithm = h("300a06082a8648ce3d040303") }},
		{"empty-rdn", func(p *x509Parts) { p.issuer = h("30023100") }},
		{"multi-valued-rdn", func(p *x509Parts) { p.subject = tlv(0x30, tlv(0x31, cn, cn)) }},
		{"time-format", func(p *x509Parts) { p.notAfter = tlv(0x17, []byte("261231235960Z")) }},
		{"time-format", func(p *x509Parts) { p.notAfter = tlv(0x17, []byte("2612312359Z")) }},
		{"time-format", func(p *x509Parts) { p.notAfter = tlv(0x17, []byte("260230000000Z")) }},
		{"time-format", func(p *x509Parts) { p.notAfter = tlv(0x18, []byte("20600101000000.5Z")) }},
		{"time-2050-rule", func(p *x509Parts) { p.notAfter = tlv(0x18, []byte("20491231235959Z")) }},
		{"time-before-1970", func(p *x509Parts) { p.notBefore = tlv(0x17, []byte("691231235959Z")) }},
		{"unused-bits", func(p *x509Parts) { p.key = h("03020104") }},
		{"unused-bits", func(p *x509Parts) { p.signature = h("03020104") }},
		{"bad-public-key", func(p *x509Parts) { p.key = h("030200fe") }},
		{"bad-public-key", func(p *x509Parts) {
			p.keyAlgorithm, p.key = h("300d06092a864886f70d0101010500"), h("030900 3006 0201ff 020103")
		}},
		{"unique-id", func(p *x509Parts) { p.extensions = h("81020001") }},
		{"unique-id", func(p *x509Parts) { p.extensions = h("82020001") }},
		{"empty-extensions", func(p *x509Parts) { p.extensions = h("a3023000") }},
		{"critical-false", func(p *x509Parts) { p.extensions = h("a312 3010 300e 0603551d0f 010100 040403020780") }},
		{"bad-signature", func(p *x509Parts) { p.signature = h("030900 3006 0201ff 020101") }},
		{"bad-signature", func(p *x509Parts) {
			p.algorithm = h("300a06082b06010505070624")
			p.outerAlgorithm = p.algorithm
		}},
	} {
		_, err := c509.FromDER(a1DERWith(c.change))
		wantReason(t, fmt.Sprint("row ", i), err, c.reason)
	}
	_, err := must(c509.Parse(a1.Native)).DER()
	wantReason(t, "native", err, "natively-signed")
	_, err = c509.FromDER(append(bytes.Clone(a1.DER), 0))
	wantError(t, "trailing data", err, c509.ErrMalformed)
}

func TestFieldsAtTheirEdges(t *testing.T) {
	subject := func(id, value string) func(*x509Parts) {
		return func(p *x509Parts) { p.subject = tlv(0x30, tlv(0x31, tlv(0x30, tlv(6, h(id)), h(value)))) }
	}
	signature := func(size int) func(*x509Parts) {
		return func(p *x509Parts) {
			p.signature = tlv(3, []byte{0}, tlv(0x30, tlv(2, bytes.Repeat([]byte{1}, size)), h("020102")))
		}
	}
	padded := func(size, width int) []byte {
		return slices.Concat(make([]byte, width-size), bytes.Repeat([]byte{1}, size), make([]byte, width-1), []byte{2})
	}
	offCurve := append([]byte{4}, make([]byte, 64)...)
	compressed := append([]byte{2}, a1.Native[41:73]...)
	for what, c := range map[string]struct {
		change func(*x509Parts)
		want   fields
	}{
		"serial 0":          {func(p *x509Parts) { p.serial = h("020100") }, fields{atSerial: []byte{}}},
		"serial 128":        {func(p *x509Parts) { p.serial = h("02020080") }, fields{atSerial: h("80")}},
		"self-issued":       {func(p *x509Parts) { p.issuer = p.subject }, fields{atIssuer: nil}},
		"1970":              {func(p *x509Parts) { p.notBefore = tlv(0x17, []byte("700101000000Z")) }, fields{atNotBefore: 0}},
		"2049":              {func(p *x509Parts) { p.notAfter = tlv(0x17, []byte("491231235959Z")) }, fields{atNotAfter: int64(2524607999)}},
		"2050":              {func(p *x509Parts) { p.notAfter = tlv(0x18, []byte("20500101000000Z")) }, fields{atNotAfter: int64(2524608000)}},
		"no expiry":         {func(p *x509Parts) { p.notAfter = tlv(0x18, []byte("99991231235959Z")) }, fields{atNotAfter: nil}},
		"empty subject":     {func(p *x509Parts) { p.subject = h("3000") }, fields{atSubject: array{}}},
		"printable CN":      {subject("550403", "130178"), fields{atSubject: array{-1, "x"}}},
		"hex CN":            {subject("550403", "0c026162"), fields{atSubject: h("ab")}},
		"upper-case hex CN": {subject("550403", "0c024142"), fields{atSubject: "AB"}},
		"BMP CN":            {subject("550403", "1e020078"), fields{atSubject: array{h("550403"), h("1e020078")}}},
		"CN, not UTF-8":     {subject("550403", "0c01ff"), fields{atSubject: array{h("550403"), h("0c01ff")}}},
		"IA5 email":         {subject("2a864886f70d010901", "160178"), fields{atSubject: array{0, "x"}}},
		"UTF-8 email":       {subject("2a864886f70d010901", "0c0178"), fields{atSubject: array{h("2a864886f70d010901"), h("0c0178")}}},
		"point off curve":   {func(p *x509Parts) { p.key = tlv(3, []byte{0}, offCurve) }, fields{atKey: offCurve}},
		"compressed in DER": {func(p *x509Parts) { p.key = tlv(3, []byte{0}, compressed) }, fields{atKey: compressed}},
		"bare key OID":      {func(p *x509Parts) { p.keyAlgorithm, p.key = h("300406022a03"), h("030200fe") }, fields{atKeyAlgorithm: h("2a03"), atKey: h("fe")}},
		"generic signature": {func(p *x509Parts) {
			p.algorithm, p.signature = h("300c06082a8648ce3d0403020500"), h("030900 3006020101020102")
			p.outerAlgorithm = p.algorithm
		}, fields{atAlgorithm: array{h("2a8648ce3d040302"), h("0500")}, atSignature: h("3006020101020102")}},
		"no extensions":        {func(p *x509Parts) { p.extensions = nil }, fields{atExtensions: array{}}},
		"critical keyUsage":    {func(p *x509Parts) { p.extensions = h("a312 3010 300e 0603551d0f 0101ff 040403020780") }, fields{atExtensions: -1}},
		"critical keyUsage, 0": {func(p *x509Parts) { p.extensions = h("a311 300f 300d 0603551d0f 0101ff 0403030100") }, fields{atExtensions: array{-2, 0}}},
		"critical generic":     {func(p *x509Parts) { p.extensions = h("a30e 300c 300a 06022a03 0101ff 040100") }, fields{atExtensions: array{h("2a03"), array{h("00")}}}},
		"short r":              {signature(20), fields{atSignature: padded(20, 32)}},
		"r of 33 bytes":        {signature(33), fields{atSignature: padded(33, 48)}},
		"r of 65 bytes":        {signature(65), fields{atSignature: padded(65, 66)}},
	} {
		wantPair(t, what, a1DERWith(c.change), a1With(c.want))
	}
}

// compactExtensions has every registered extension.
var compactExtensions = []struct {
	oid, der string
	id       int
	value    any
}{
	{"551d0e", "04020102", 1, h("0102")},
	{"551d11", "3013 810178 8704c0000201 88022a03 860175 820164", 3, array{1, "x", 7, h("c0000201"), 8, h("2a03"), 6, "u", 2, "d"}},
	{"551d13", "3000", 4, -2},
	{"551d13", "30060101ff020100", 4, 0},
	{"551d1f", "3009 3007 a005 a003 860175", 5, "u"},
	{"551d20", "3019 3017 0604551d2000 300f 300d 06082b06010505070201 160175", 6, array{0, array{1, "u"}}},
	{"551d23", "300b 800101 a103820164 820100", 7, array{h("01"), array{2, "d"}, []byte{}}},
	{"551d25", "3004 06022a03", 8, h("2a03")},
	{"2b06010505070101", "300f 300d 06082b06010505073001 860175", 9, array{1, "u"}},
	{"551d09", "300f 300d 0603550403 3106 0c0178 0c0179", 24, array{1, array{"x", "y"}}},
	{"551d12", "3003 820164", 25, "d"},
	{"551d1e", "300e a10c 300a 8708c0000200ffffff00", 26, array{nil, array{7, h("c000020018")}}},
	{"551d21", "300c 300a 06022a03 0604551d2000", 27, array{h("2a03"), 0}},
	{"551d24", "3003 810102", 28, array{nil, 2}},
	{"551d2e", "3010 300e a008 a006 860175 860176 81020560", 29, array{array{array{"u", "v"}, 6, nil}}},
	{"551d36", "020103", 30, 3},
	{"2b0601050507010b", "3009 3007 06022a03 860175", 31, array{h("2a03"), "u"}},
	{"2b06010505070107", "3016 3014 04020001 300e 0302000a 3008 0302000c 0302010e", 32, array{1, nil, array{0x010a, array{2, 0x0102}}}},
	{"2b06010505070108", "300f a00d 300b 020102 3006 020105 020108", 33, array{2, array{3, 3}}},
	{"2b0601050507011c", "3009 3007 0403000201 0500", 34, array{2, 1, nil}},
	{"2b0601050507011d", "3004 a002 0500", 35, nil},
	{"2b0601050507300105", "0500", 36, nil},
	{"2b06010505070118", "3003 020105", 38, array{5}},
}

func TestExtensionsTakeTheirCompactForm(t *testing.T) {
	for _, c := range compactExtensions {
		wantPair(t, c.oid, a1DERWithExtension(h(c.oid), h(c.der)), a1With(fields{atExtensions: array{c.id, c.value}}))
	}
}

func TestExtensionsFallBackToTheGenericForm(t *testing.T) {
	for what, c := range map[string][2]string{
		"keyUsage with trailing zeros": {"551d0f", "0303008000"},
		"path length without CA":       {"551d13", "3003020101"},
		"explicit CA FALSE":            {"551d13", "3003010100"},
		"x400Address":                  {"551d11", "3002a300"},
		"no names":                     {"551d11", "3000"},
		"dNSName that is not UTF-8":    {"551d11", "30038201ff"},
		"multi-valued directoryName":   {"551d11", "301a a418 3016 3114 30080603550403 0c0178 30080603550403 0c0179"},
		"non-contiguous mask":          {"551d1e", "300e a10c 300a 8708c0000200ff00ff00"},
		"subtree with a maximum":       {"551d1e", "300a a008 3006 820164 810101"},
		"BMPString notice":             {"551d20", "301c 301a 0604551d2000 3012 3010 06082b06010505070202 3004 1e020078"},
		"issuer without key ID":        {"551d23", "3008 a103820164 820101"},
		"CRL at a dNSName":             {"551d1f", "3009 3007 a005 a003 820164"},
		"routing domain identifiers":   {"2b06010505070108", "3004 a102 0500"},
		"descending AS numbers":        {"2b06010505070108", "300a a008 3006 020105 020102"},
		"trailing data":                {"551d0e", "04010100"},
		"empty value":                  {"551d0e", ""},
	} {
		wantPair(t, what, a1DERWithExtension(h(c[0]), h(c[1])), a1With(fields{atExtensions: array{h(c[0]), h(c[1])}}))
	}
	id, value := h("551d09"), h("300c 300a 0603550403 3103 0c0178")
	wantPair(t, "extension 24 in draft -21", a1DERWithExtension(id, value), a1With(fields{atExtensions: array{id, value}}), c509.Draft21)
}

func TestAReencodedCertificateMayPredateARegistration(t *testing.T) {
	cert := must(c509.Parse(a1With(fields{atExtensions: array{h("551d0f"), h("03020780")}})))
	wantBytes(t, "generic keyUsage", must(cert.DER()), a1.DER)
}

func TestAccessorsWithoutATwinInX509(t *testing.T) {
	var x c509.Extensions
	for _, c := range compactExtensions {
		x = append(x, must(c509.Parse(a1With(fields{atExtensions: array{c.id, c.value}}))).Extensions()...)
	}
	point := must(x.FreshestCRL())[0]
	for _, c := range []struct {
		got  any
		want string
	}{
		{must(x.SubjectAltNames()), "[email:x IP:192.0.2.1 RID:1.2.3 URI:u DNS:d]"},
		{must(x.IssuerAltNames()), "[DNS:d]"},
		{must(x.AuthorityKeyID()), "{[1] [DNS:d] 0}"},
		{must(x.Policies()), "[{2.5.29.32.0 [u] []}]"},
		{must(x.SubjectDirectoryAttributes()), "[CN=x CN=y]"},
		{must(x.NameConstraints()), "{[] [IP:192.0.2.0/24]}"},
		{array{point.FullName, point.Reasons}, "[[URI:u URI:v] 6]"},
		{must(x.SubjectInfoAccess()), "[{1.2.3 URI:u}]"},
		{must(x.IPResources()), "[{false 1 -1 false [{10.0.0.0 10.255.255.255} {12.0.0.0 15.255.255.255}]} {true 2 1 true []}]"},
		{must(x.ASResources()), "[{false false false [{2 2} {5 8}]} {true false true []}]"},
		{must(x.TLSFeatures()), "[5]"},
		{must(c509.Extensions{{OID: oid("2.5.29.35"), Value: h("30038201fe")}}.AuthorityKeyID()).SerialNumber, "-2"},
	} {
		if got := fmt.Sprint(c.got); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
	_, err := x.BasicConstraints()
	wantError(t, "an extension that stands twice", err, c509.ErrMalformed)
	_, err = c509.Extensions{{OID: oid("2.5.29.19"), Value: h("30060101ff0201ff")}}.BasicConstraints()
	wantError(t, "a negative path length", err, c509.ErrMalformed)
}
