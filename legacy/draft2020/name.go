package draft2020

import (
	"bytes"
	"unicode/utf8"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/transcode"
)

var commonNameOID = []byte{0x55, 4, 3}

// nameDER returns the only kind of Name in appendix B.
func nameDER(commonName string) []byte {
	return der.Wrap(der.Sequence, der.Wrap(der.Set, der.Wrap(der.Sequence,
		der.Wrap(der.OID, commonNameOID), der.Wrap(der.UTF8String, []byte(commonName)))))
}

// exactName reads a Name that nameDER would restore.
func exactName(field string, data []byte) (c509.Name, error) {
	r := der.NewReader(data)
	name := r.Last(der.Sequence)
	component := name.Last(der.Set)
	attribute := component.Last(der.Sequence)
	oid := attribute.OID()
	tag, text := attribute.Any()
	switch {
	case !attribute.End() || !bytes.Equal(oid, commonNameOID):
		return c509.Name{}, errNotCommonName(field)
	case tag != der.UTF8String || !utf8.Valid(text):
		return c509.Name{}, refuse("string-type", "the %s's common name is not a UTF8String", field)
	}
	return c509.NameFromDER(data)
}

func errNotCommonName(field string) error {
	return refuse(field+"-name", "the %s is not a single common name, and the draft encodes no other name", field)
}

func commonName(field string, name c509.Name) (string, error) {
	all := name.Attributes()
	if len(all) != 1 || all[0].DER != nil || !bytes.Equal(registry.Contents(all[0].Type), commonNameOID) {
		return "", errNotCommonName(field)
	}
	return all[0].Value, nil
}

func writeIssuer(w *cursor.Writer, name c509.Name) error {
	text, err := commonName("issuer", name)
	w.Text([]byte(text))
	return err
}

func readIssuer(r *cursor.Reader) string {
	r.Field = "issuer"
	if r.Peek() == cursor.Map {
		r.Map()
		r.Failf("the draft does not define the keys of a name that is a map")
	}
	return string(r.Text())
}

func writeSubject(w *cursor.Writer, name c509.Name) error {
	text, err := commonName("subject", name)
	if address := transcode.PackEUI64([]byte(text)); address != nil {
		w.Bytes(address)
	} else {
		w.Text([]byte(text))
	}
	return err
}

func readSubject(r *cursor.Reader) string {
	r.Field = "subject"
	if r.Peek() != cursor.Bytes {
		text := string(r.Text())
		if transcode.PackEUI64([]byte(text)) != nil {
			r.Failf("an EUI-64 must be written as bytes")
		}
		return text
	}
	address := r.Bytes()
	text := transcode.AppendEUI64(nil, address)
	switch {
	case len(address) != 6 && len(address) != 8:
		r.Failf("an EUI-64 has 6 or 8 bytes, not %d", len(address))
	case len(transcode.PackEUI64(text)) != len(address):
		r.Failf("an EUI-64 with FF-FE in the middle must be written as 6 bytes")
	}
	return string(text)
}
