package c509_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

func TestEachRuleOfTheDecoderRefusesInItsOwnField(t *testing.T) {
	const native = 2
	point := append([]byte{2}, a1.Native[41:73]...)
	nativeWith := func(at int, value any) fields {
		f := fields{atType: native, atKey: point}
		f[at] = value
		return f
	}
	ext := func(items ...any) fields { return fields{atExtensions: append(array{}, items...)} }
	mac := func(s string) cbor.Tag { return cbor.Tag{Number: 48, Content: h(s)} }
	cn, other := h("550403"), h("2a03")
	for _, base := range []fields{{}, nativeWith(atType, native)} {
		must(c509.Parse(a1With(base)))
	}
	// Several rules share a field, so a word of the reason tells them apart.
	for _, c := range []struct {
		field, reason string
		changes       fields
	}{
		{"certificate type", "type 1", fields{atType: 1}},
		{"certificate type", "unknown", fields{atType: 4}},
		{"certificate type", "shortest", fields{atType: raw("1803")}},
		{"certificate type", "an array", fields{atType: raw("8a03")}},
		{"serial number", "leading zero", fields{atSerial: h("0001")}},
		{"serial number", "leading zero", fields{atSerial: h("00")}},
		{"serial number", "byte string", fields{atSerial: 1}},
		{"serial number", "a tag", fields{atSerial: raw("c24101")}},
		{"serial number", "shortest", fields{atSerial: raw("580101")}},
		{"serial number", "indefinite", fields{atSerial: raw("5f4101ff")}},
		{"serial number", "ends", fields{atSerial: raw("5bffffffffffffffff")}},
		{"signature algorithm", "2 elements", fields{atAlgorithm: array{other}}},
		{"signature algorithm", "object identifier", fields{atAlgorithm: h("2a83")}},
		{"signature algorithm", "object identifier", fields{atAlgorithm: h("2a8001")}},
		{"signature algorithm", "one DER element", fields{atAlgorithm: array{other, h("05000500")}}},
		{"signature algorithm", "64 bits", fields{atAlgorithm: uint64(1 << 63)}},
		{"signature algorithm", "the integer 0", nativeWith(atAlgorithm, h("2a8648ce3d040302"))},
		{"issuer", "lone common name", fields{atIssuer: array{1, "x"}}},
		{"issuer", "groups of 2", fields{atIssuer: array{8}}},
		{"issuer", "UTF-8", fields{atIssuer: raw("61ff")}},
		{"issuer", "as bytes", fields{atIssuer: "00ff"}},
		{"issuer", "as bytes", fields{atIssuer: "01-23-45-67-89-AB-CD-EF"}},
		{"issuer", "as text", fields{atIssuer: []byte{}}},
		{"issuer", "tag 48", fields{atIssuer: cbor.Tag{Number: 49, Content: h("010203040506")}}},
		{"issuer", "6 or 8", fields{atIssuer: mac("01020304050607")}},
		{"issuer", "FF-FE", fields{atIssuer: mac("010203fffe040506")}},
		{"issuer", "IA5String", fields{atIssuer: array{-22, "x"}}},
		{"issuer", "one DER element", fields{atIssuer: array{other, h("0c05")}}},
		{"issuer", "negative", nativeWith(atIssuer, array{-8, "x"})},
		{"issuer", "the integer 1", nativeWith(atIssuer, array{cn, h("0c0178")})},
		{"issuer", "two letters", nativeWith(atIssuer, array{4, "SWE"})},
		{"issuer", "two letters", nativeWith(atIssuer, array{4, []byte{}})},
		{"issuer", "two letters", nativeWith(atIssuer, array{4, h("abcd")})},
		{"issuer", "two letters", nativeWith(atIssuer, array{4, raw("d83046010203040506")})},
		{"issuer", "serialNumber", nativeWith(atIssuer, array{3, "a_b"})},
		{"issuer", "ASCII", nativeWith(atIssuer, array{0, "å@example.com"})},
		{"notBefore", "unsigned", fields{atNotBefore: -1}},
		{"notBefore", "unsigned", fields{atNotBefore: nil}},
		{"notBefore", "9999", fields{atNotBefore: int64(253402300800)}},
		{"notAfter", "null", fields{atNotAfter: int64(253402300799)}},
		{"notAfter", "unsigned", fields{atNotAfter: 1.5}},
		{"subject", "simple value", fields{atSubject: nil}},
		{"subject", "must be null", fields{atSubject: "RFC test CA"}},
		{"public key", "33 bytes", fields{atKey: h("fe01")}},
		{"public key", "02 or 03", fields{atType: native}},
		{"public key", "33 bytes", nativeWith(atKey, h("0201"))},
		{"public key", "65537", fields{atKeyAlgorithm: 0, atKey: array{h("ff"), h("010001")}}},
		{"public key", "leading zero", fields{atKeyAlgorithm: 0, atKey: h("00ff")}},
		{"public key", "2 elements", fields{atKeyAlgorithm: 0, atKey: array{h("ff")}}},
		{"public key", "byte string", fields{atKeyAlgorithm: 12, atKey: "x"}},
		{"public key", "undefined", fields{atKeyAlgorithm: 999, atKey: raw("f7")}},
		{"extensions", "lone keyUsage", ext(2, 1)},
		{"extensions", "lone keyUsage", ext(-2, 1)},
		{"extensions", "groups of 2", ext(1)},
		{"extensions", "0 is not", ext(0, 1)},
		{"extensions", "1 elements", ext(other, array{h("00"), h("00")})},
		{"extensions", "undefined", fields{atExtensions: raw("821863f7")}},
		{"extensions", "out of order", fields{atExtensions: raw("821863a202000100")}},
		{"extensions", "the integer 2", nativeWith(atExtensions, array{h("551d0f"), h("03020780")})},
		{"subjectKeyIdentifier", "byte string", ext(1, "x")},
		{"keyUsage", "unsigned", ext(2, -1)},
		{"subjectAltName", "lone dNSName", ext(3, array{2, "a.example"})},
		{"subjectAltName", "at least 2", ext(3, array{})},
		{"subjectAltName", "MAC", ext(3, array{-3, h("01")})},
		{"subjectAltName", "2 elements", ext(3, array{-1, array{other}})},
		{"subjectAltName", "one DER element", ext(3, array{0, array{other, []byte{}}})},
		{"subjectAltName", "object identifier", ext(3, array{8, []byte{}})},
		{"subjectAltName", "ASCII", nativeWith(atExtensions, array{3, "å.example"})},
		{"subjectAltName", "the integer -2", nativeWith(atExtensions, array{3, array{0, array{h("2b06010505070809"), h("0c0178")}}})},
		{"issuerAltName", "lone dNSName", ext(25, array{2, "a.example"})},
		{"basicConstraints", "-3", ext(4, -3)},
		{"cRLDistributionPoints", "lone URI", ext(5, array{array{"u", nil, nil}})},
		{"cRLDistributionPoints", "at least 2", ext(5, array{array{array{"u"}, 1, nil}})},
		{"freshestCRL", "3 elements", ext(29, array{array{"u"}})},
		{"certificatePolicies", "at least 2", ext(6, array{})},
		{"certificatePolicies", "groups of 2", ext(6, array{0, array{1}})},
		{"authorityKeyIdentifier", "3 elements", ext(7, array{h("01")})},
		{"authorityKeyIdentifier", "leading zero", ext(7, array{h("01"), array{2, "x"}, h("00")})},
		{"extKeyUsage", "at least 2", ext(8, array{1})},
		{"extKeyUsage", "the integer 1", nativeWith(atExtensions, array{8, h("2b06010505070301")})},
		{"authorityInfoAccess", "text", ext(9, array{1, h("00")})},
		{"subjectDirectoryAttributes", "at least 1", ext(24, array{1, array{}})},
		{"nameConstraints", "address block", ext(26, array{array{7, h("c000020021")}, nil})},
		{"nameConstraints", "address block", ext(26, array{nil, array{7, h("c0000200ffffff00")}})},
		{"nameConstraints", "at least 2", ext(26, array{array{}, nil})},
		{"policyMappings", "groups of 2", ext(27, array{1})},
		{"policyConstraints", "2 elements", ext(28, array{1})},
		{"inhibitAnyPolicy", "unsigned", ext(30, nil)},
		{"ipAddrBlocks", "65535", ext(32, array{65536, nil, nil})},
		{"ipAddrBlocks", "255", ext(32, array{1, 256, nil})},
		{"ipAddrBlocks", "prefix", ext(32, array{1, nil, array{0}})},
		{"ipAddrBlocks", "prefix", ext(32, array{1, nil, array{0x090a}})},
		{"ipAddrBlocks", "all integers", ext(32, array{1, nil, array{h("000a")}})},
		{"ipAddrBlocks-v2", "all integers", ext(34, array{2, nil, array{0x010a, make([]byte, 9)}})},
		{"autonomousSysIds", "64 bits", ext(33, array{uint64(1<<64 - 1), 1})},
		{"autonomousSysIds-v2", "2 elements", ext(35, array{array{1}})},
		{"ocsp-nocheck", "null", ext(36, 0)},
		{"tlsfeature", "unsigned", ext(38, array{-1})},
		{"signature", "equally", fields{atSignature: h("010203")}},
		{"signature", "Unsigned", fields{atAlgorithm: 5}},
		{"signature", "end of the input", fields{atSignature: raw("")}},
		{"certificate", "trailing", fields{atSignature: raw("42010100")}},
	} {
		_, err := c509.Parse(a1With(c.changes))
		e, ok := errors.AsType[*c509.ParseError](err)
		if !ok || !errors.Is(err, c509.ErrMalformed) || e.Field != c.field || !strings.Contains(e.Reason, c.reason) {
			t.Errorf("%v: got %v, want %q in the %s", c.changes, err, c.reason, c.field)
		}
	}
}

func TestParseErrorOffsetCountsTheFraming(t *testing.T) {
	sequence := a1With(fields{atAlgorithm: "x"})
	for want, data := range map[int][]byte{5: sequence, 6: append([]byte{0x8b}, sequence...)} {
		_, err := c509.Parse(data)
		if e, ok := errors.AsType[*c509.ParseError](err); !ok || e.Offset != want {
			t.Errorf("got %v, want offset %d", err, want)
		}
	}
}

func TestTruncatedInputIsMalformed(t *testing.T) {
	for _, e := range vectors.Draft19() {
		for n := range len(e.Reencoded) {
			_, err := c509.Parse(e.Reencoded[:n])
			wantError(t, e.Name, err, c509.ErrMalformed)
		}
		for n := range len(e.DER) {
			_, err := c509.FromDER(e.DER[:n])
			wantError(t, e.Name, err, c509.ErrMalformed)
		}
	}
}

func TestAPointOffItsCurveFailsOnFirstUse(t *testing.T) {
	cert := must(c509.Parse(a1With(fields{atKey: h("fe" + strings.Repeat("ff", 32))})))
	_, keyErr := cert.PublicKey()
	_, infoErr := cert.PublicKeyInfo()
	_, derErr := cert.DER()
	for _, err := range []error{keyErr, infoErr, derErr, cert.CheckSignature(nil)} {
		wantError(t, "x beyond the field", err, c509.ErrMalformed)
	}
}

func TestCertificateSharesNoBytesWithItsCaller(t *testing.T) {
	data := bytes.Clone(a1.Reencoded)
	cert := must(c509.Parse(data))
	for _, b := range [][]byte{
		data, cert.Bytes(c509.Draft19), must(cert.MarshalCBOR()), cert.Signature(), must(cert.PublicKeyInfo()),
		cert.SignatureAlgorithm().DER(), must(cert.Subject().MarshalCBOR()), cert.Extensions()[0].Value,
	} {
		clear(b)
	}
	wantBytes(t, "DER", must(cert.DER()), a1.DER)
	wantBytes(t, "key", must(cert.PublicKeyInfo()), must(x509.ParseCertificate(a1.DER)).RawSubjectPublicKeyInfo)
	if cert.UnmarshalCBOR(append([]byte{0x8b}, a1.Native...)) == nil {
		t.Error("a certificate was overwritten")
	}
}

func TestListsHoldEitherFramingInOrder(t *testing.T) {
	want := c509.List{must(c509.Parse(a1.Native)), must(c509.Parse(a1.Reencoded))}
	wantBytes(t, "two", must(want.Marshal(c509.Draft19)), must(cbor.Marshal(array{a1.Native, a1.Reencoded})))
	var got c509.List
	err := cbor.Unmarshal(must(cbor.Marshal(array{a1.Native, append([]byte{0x8b}, a1.Reencoded...)})), &got)
	if err != nil || !slices.EqualFunc(got, want, (*c509.Certificate).Equal) || got[0].Equal(got[1]) {
		t.Errorf("got %v, %v", got, err)
	}
	for what, value := range map[string]any{
		"empty": array{}, "array of one": array{a1.Native}, "null": nil, "empty bytes": []byte{},
		"text element": array{a1.Native, "x"}, "bad element": array{a1.Native, a1.Native[1:]},
	} {
		_, err := c509.ParseList(must(cbor.Marshal(value)))
		wantError(t, what, err, c509.ErrMalformed)
	}
	_, err = c509.ParseList(append(must(cbor.Marshal(a1.Native)), 0))
	wantError(t, "trailing data", err, c509.ErrMalformed)
	for _, list := range []c509.List{nil, {nil}, {want[0], {}}} {
		if _, err := list.Marshal(c509.Draft19); err == nil {
			t.Errorf("a list of %d with a gap was written", len(list))
		}
	}
}

func TestListLimit(t *testing.T) {
	cert := must(c509.Parse(a1.Native))
	if got := must(c509.ParseList(must(slices.Repeat(c509.List{cert}, 64).MarshalCBOR()))); len(got) != 64 {
		t.Errorf("got %d certificates", len(got))
	}
	_, err := slices.Repeat(c509.List{cert}, 65).MarshalCBOR()
	wantLimit(t, "writing", err, 64)
	_, err = c509.ParseList(must(cbor.Marshal(slices.Repeat(array{a1.Native}, 65))))
	wantLimit(t, "reading", err, 64)
}

func TestSizeLimit(t *testing.T) {
	const limit = 1 << 20
	padTo := func(size int, build func(padding []byte) []byte) []byte {
		return build(make([]byte, size-len(build(make([]byte, 1<<16)))+1<<16))
	}
	sequence := func(padding []byte) []byte { return a1With(fields{atExtensions: array{1, padding}}) }
	must(c509.Parse(padTo(limit, sequence)))
	must(c509.Parse(append([]byte{0x8b}, padTo(limit, sequence)...)))
	_, err := c509.Parse(padTo(limit+1, sequence))
	wantLimit(t, "parsing", err, limit)
	must(c509.ToDER(append([]byte{0x8b}, padTo(limit, sequence)...)))
	_, err = c509.ToDER(padTo(limit+1, sequence))
	wantLimit(t, "restoring", err, limit)

	der := func(padding []byte) []byte { return a1DERWithExtension(h("2a03"), padding) }
	must(c509.FromDER(padTo(limit, der)))
	_, err = c509.FromDER(padTo(limit+1, der))
	wantLimit(t, "converting", err, limit)

	// Each pair of prefixes is 13 bytes of DER and 18 of CBOR.
	prefixes := bytes.Repeat(h("030100 03080020010db8000000"), 70000)
	_, err = c509.FromDER(a1DERWithExtension(h("2b06010505070107"), tlv(0x30, tlv(0x30, h("04020002"), tlv(0x30, prefixes)))))
	wantLimit(t, "growing in conversion", err, limit)

	for _, typ := range bothTypes {
		_, err = c509.SelfSign(template(typ, c509.Extension{OID: oid("1.2.3"), Value: make([]byte, limit)}), testKey)
		wantLimit(t, "issuing", err, limit)
	}
}

func TestNestingLimit(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("81", depth) + "00" }
	must(c509.Parse(a1With(fields{atExtensions: raw("821863" + nested(16))})))
	_, err := c509.Parse(a1With(fields{atExtensions: raw("821863" + nested(17))}))
	wantLimit(t, "parsing", err, 16)

	must(c509.SelfSign(template(c509.Native, c509.Extension{OID: c509.UnregisteredOID(99), Value: h(nested(16))}), testKey))
	_, err = c509.SelfSign(template(c509.Native, c509.Extension{OID: c509.UnregisteredOID(99), Value: h(nested(17))}), testKey)
	wantLimit(t, "issuing", err, 16)
}

func TestAHugeOIDIsNotSpelledOut(t *testing.T) {
	huge := append(bytes.Repeat([]byte{0xff}, 10000), 1)
	cert := must(c509.Parse(a1With(fields{
		atAlgorithm: array{huge, tlv(6, huge)}, atSubject: array{huge, h("0500")},
		atExtensions: array{huge, []byte{}, 3, array{8, huge, 0, array{huge, h("0500")}}},
	})))
	names := must(cert.Extensions().SubjectAltNames())
	if text := fmt.Sprint(cert, cert.CheckSignature(testKey.Public()), cert.Extensions()[0].Name(), names); len(text) > 500 {
		t.Errorf("%d bytes of text", len(text))
	}
}

func TestTypesOfTheOldDraftsPointToTheirPackages(t *testing.T) {
	for kind, old := range map[int]bool{0: true, 1: true, 4: false} {
		_, err := c509.Parse(a1With(fields{atType: kind}))
		if err == nil || errors.Is(err, c509.ErrOldDraft) != old {
			t.Errorf("type %d: got %v", kind, err)
		}
	}
}
