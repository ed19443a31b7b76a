package draft2020

import (
	"bytes"
	"crypto/x509"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/transcode"
)

// An extension and its value are one integer, negative if critical (section 3):
//
//	subjectAltName   = 1
//	basicConstraints = 2 + cA
//	keyUsage         = 3 + digitalSignature + 2 keyAgreement + 4 keyCertSign
//	extKeyUsage      = 10 + serverAuth + 2 clientAuth + 4 codeSigning + 8 OCSPSigning
const (
	codeAltName     = 1
	baseConstraints = 2
	baseKeyUsage    = 3
	baseExtKeyUsage = 10
	lastCode        = 25
)

var (
	keyUsages = [...]x509.KeyUsage{x509.KeyUsageDigitalSignature, x509.KeyUsageKeyAgreement, x509.KeyUsageCertSign}
	purposes  = [...]byte{1, 2, 3, 9} // under id-kp

	// capacity says what each extension can hold.
	capacity = map[int64]string{
		registry.SubjectAltName:   "one DNS name that is not an EUI-64",
		registry.BasicConstraints: "cA, without a path length",
		registry.KeyUsage:         "digitalSignature, keyAgreement and keyCertSign",
		registry.ExtKeyUsage:      "serverAuth, clientAuth, codeSigning and OCSPSigning, in that order",
	}
)

const dnsName = der.Primitive | 2

// expand returns the C509 identifier and the DER value for a code from 1 to
// lastCode. Only codeAltName uses host.
func expand(code int64, host []byte) (id int64, value []byte) {
	var w der.Writer
	switch {
	case code == codeAltName:
		return registry.SubjectAltName, der.Wrap(der.Sequence, der.Wrap(dnsName, host))
	case code <= baseKeyUsage:
		if code > baseConstraints {
			w.True()
		}
		return registry.BasicConstraints, der.Wrap(der.Sequence, w.Out)
	case code <= baseExtKeyUsage:
		var usage x509.KeyUsage
		for i, bit := range keyUsages {
			if (code-baseKeyUsage)>>i&1 != 0 {
				usage |= bit
			}
		}
		w.NamedBits(der.BitString, uint64(usage))
		return registry.KeyUsage, w.Out
	}
	for i, arc := range purposes {
		if (code-baseExtKeyUsage)>>i&1 != 0 {
			w.Element(der.OID, []byte{0x2b, 6, 1, 5, 5, 7, 3, arc})
		}
	}
	return registry.ExtKeyUsage, der.Wrap(der.Sequence, w.Out)
}

// compact is the inverse of expand. It tries each code, so the two cannot disagree.
func compact(e c509.Extension) (code int64, host []byte, err error) {
	entry := registry.Extensions.ByOID(e.OID)
	if entry == nil || capacity[entry.ID] == "" {
		return 0, nil, refuse("extension", "the draft has no extension %s", e.Name())
	}
	if entry.ID == registry.SubjectAltName {
		r := der.NewReader(e.Value)
		names := r.Last(der.Sequence)
		if host = names.Bytes(dnsName); names.End() && isHost(host) {
			return codeAltName, host, nil
		}
	}
	for code := int64(baseConstraints); code <= lastCode; code++ {
		if id, value := expand(code, nil); id == entry.ID && bytes.Equal(value, e.Value) {
			return code, nil, nil
		}
	}
	return 0, nil, refuse("extension-value", "%s can hold only %s", e.Name(), capacity[entry.ID])
}

// isHost reports whether text may stand as a dNSName. An EUI-64 would have to
// be bytes, and the draft does not say which kind of GeneralName those restore.
func isHost(text []byte) bool {
	return len(text) > 0 && der.IsASCII(text) && transcode.PackEUI64(text) == nil
}

func writeExtensions(w *cursor.Writer, list []byte) error {
	var extensions c509.Extensions
	if list != nil {
		var err error
		if extensions, err = c509.ExtensionsFromDER(list); err != nil {
			return err
		}
	}
	mark := w.Mark()
	var altName []byte
	for i, e := range extensions {
		code, host, err := compact(e)
		if err != nil {
			return err
		}
		if _, twice := extensions[:i].Find(e.OID); twice {
			return refuse("duplicate-extension", "%s stands twice", e.Name())
		}
		if host != nil {
			altName = host
		}
		if e.Critical {
			code = -code
		}
		w.Int(code)
	}
	if altName != nil {
		w.Text(altName)
		w.Enclose(mark, len(extensions)+1)
	} else if len(extensions) != 1 {
		w.Enclose(mark, len(extensions))
	}
	return nil
}

// readExtensions returns a SEQUENCE OF Extension, or nil for none.
func readExtensions(r *cursor.Reader) []byte {
	r.Field = "extensions"
	left := 1
	if r.Peek() == cursor.Array {
		if left = r.Array(); left == 1 {
			r.Failf("a single extension must be written without an array")
		}
	}
	var codes, seen []int64
	for ; left > 0 && r.Peek().IsInt(); left-- {
		code := r.Int()
		if code == 0 || code < -lastCode || code > lastCode {
			r.Failf("%d is not an extension of the draft", code)
			return nil
		}
		id, _ := expand(max(code, -code), nil)
		if slices.Contains(seen, id) {
			r.Failf("%s stands twice", registry.Extensions.ByID(id).Name)
		}
		codes, seen = append(codes, code), append(seen, id)
	}
	var host []byte
	switch hasAltName := slices.Contains(seen, registry.SubjectAltName); {
	case !hasAltName && left == 0:
	case !hasAltName || left != 1:
		r.Failf("want integers, and then one name if and only if there is a subjectAltName")
	case r.Peek() == cursor.Bytes:
		r.Bytes()
		r.Failf("the draft does not define which kind of alternative name an EUI-64 is")
	default:
		if host = r.Text(); !isHost(host) {
			r.Failf("the alternative name is not a DNS name")
		}
	}
	if len(codes) == 0 {
		return nil
	}
	var w der.Writer
	for _, code := range codes {
		id, value := expand(max(code, -code), host)
		w.Extension(registry.Extensions.ByID(id).DER, code < 0, value)
	}
	return der.Wrap(der.Sequence, w.Out)
}
