package draft2020

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

var (
	commonNameOID = []byte{0x55, 4, 3}
	// macFiller stands in the middle of an EUI-64 made from a 48-bit address.
	macFiller = []byte{0xff, 0xfe}
)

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
	if address := packEUI64(text); address != nil {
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
		if packEUI64(text) != nil {
			r.Failf("an EUI-64 must be written as bytes")
		}
		return text
	}
	address := r.Bytes()
	switch {
	case len(address) == 6:
		address = slices.Concat(address[:3], macFiller, address[3:])
	case len(address) != 8:
		r.Failf("an EUI-64 has 6 or 8 bytes, not %d", len(address))
	case bytes.Equal(address[3:5], macFiller):
		r.Failf("an EUI-64 with FF-FE in the middle must be written as 6 bytes")
	}
	return formatEUI64(address)
}

// formatEUI64 writes the form of RFC 7925, section 4.4.2.
func formatEUI64(address []byte) string {
	return strings.ReplaceAll(fmt.Sprintf("% X", address), " ", "-")
}

// packEUI64 returns the 6 or 8 bytes that restore text, or nil if none do.
func packEUI64(text string) []byte {
	address, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	switch {
	case err != nil || len(address) != 8 || formatEUI64(address) != text:
		return nil
	case bytes.Equal(address[3:5], macFiller):
		return slices.Delete(address, 3, 5)
	}
	return address
}
