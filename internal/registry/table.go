// Package registry holds the registries of draft-ietf-cose-cbor-encoded-cert-19,
// section 8: one table a registry, used in both directions.
package registry

import (
	"crypto/x509"
	"strconv"
	"strings"
)

// An Entry is one row of a registry.
type Entry struct {
	ID   int64
	Name string
	// DER is the contents of the OBJECT IDENTIFIER or, for an algorithm, the
	// whole AlgorithmIdentifier.
	DER []byte
}

// A Table is a registry.
type Table struct {
	Entries []Entry
	byDER   map[string]*Entry
	// These go by ID, for the values that parsing meets most.
	small     [64]*Entry
	smallOIDs [64]x509.OID
}

func newTable(entries []Entry) *Table {
	t := &Table{Entries: entries, byDER: map[string]*Entry{}}
	for i := range entries {
		e := &entries[i]
		t.byDER[string(e.DER)] = e
		if uint64(e.ID) < uint64(len(t.small)) {
			t.small[e.ID], t.smallOIDs[e.ID] = e, ToOID(e.DER)
		}
	}
	return t
}

// ByID returns the row with the given value, or nil.
func (t *Table) ByID(id int64) *Entry {
	if uint64(id) < uint64(len(t.small)) {
		return t.small[id]
	}
	for i := range t.Entries {
		if t.Entries[i].ID == id {
			return &t.Entries[i]
		}
	}
	return nil
}

// ByDER returns the row with the given DER, or nil.
func (t *Table) ByDER(der []byte) *Entry { return t.byDER[string(der)] }

// ByName returns the row with the given name, in any case, or nil.
func (t *Table) ByName(name string) *Entry {
	for i := range t.Entries {
		if strings.EqualFold(t.Entries[i].Name, name) {
			return &t.Entries[i]
		}
	}
	return nil
}

// ByOID returns the row with the given OID, or nil.
func (t *Table) ByOID(oid x509.OID) *Entry {
	contents, _ := oid.AppendBinary(make([]byte, 0, 32)) // never fails
	return t.ByDER(contents)
}

// OID returns the OID of a row, in a table that is not of algorithms.
func (t *Table) OID(id int64) x509.OID {
	if uint64(id) < uint64(len(t.smallOIDs)) {
		return t.smallOIDs[id]
	}
	if e := t.ByID(id); e != nil {
		return ToOID(e.DER)
	}
	return x509.OID{}
}

// ToOID is the function ToOID, without a copy for the usual rows of the table.
func (t *Table) ToOID(contents []byte) x509.OID {
	if e := t.ByDER(contents); e != nil {
		return t.OID(e.ID)
	}
	return ToOID(contents)
}

// Describe returns the registered name of an OID, or else its dotted form. A
// stand-in shows as the integer it stands for.
func (t *Table) Describe(oid x509.OID) string {
	if e := t.ByOID(oid); e != nil {
		return e.Name
	}
	if id, ok := FromStandIn(Contents(oid)); ok {
		return "unregistered(" + strconv.FormatInt(id, 10) + ")"
	}
	return Dotted(oid)
}

// maxDotted is the size in bytes of the longest OID that is spelled out.
const maxDotted = 128

// Dotted is oid.String for an OID from outside. That method takes time
// quadratic in the length of an arc, so an absurd OID shows only its size.
func Dotted(oid x509.OID) string {
	if n := len(Contents(oid)); n > maxDotted {
		return "OID(" + strconv.Itoa(n) + " bytes)"
	}
	return oid.String()
}

// ToOID returns the OID with the given DER contents, or the zero OID if they
// are not valid.
func ToOID(contents []byte) (oid x509.OID) {
	if oid.UnmarshalBinary(contents) != nil {
		return x509.OID{}
	}
	return oid
}

// Contents returns the DER contents of an OID.
func Contents(oid x509.OID) []byte {
	contents, _ := oid.MarshalBinary() // never fails
	return contents
}

// oid returns the DER contents of a dotted OID in the source.
func oid(dotted string) []byte {
	parsed, err := x509.ParseOID(dotted)
	if err != nil {
		panic("registry: bad OID " + dotted)
	}
	return Contents(parsed)
}
