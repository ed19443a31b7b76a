package transcode

import (
	"errors"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
)

// Lookup returns the integer for an OID: its registered value or, in a native
// object, the integer that it stands in for.
func (e *Encoder) Lookup(table *registry.Table, oid []byte) (id int64, ok bool) {
	if entry := table.ByDER(oid); entry != nil {
		return entry.ID, true
	}
	if e.Native {
		if id, ok = registry.FromStandIn(oid); ok && isFree(table, id) {
			return id, true
		}
	}
	return 0, false
}

// isFree reports whether an integer would be read back as itself, and not as a
// registered row or as a sign on another identifier.
func isFree(table *registry.Table, id int64) bool {
	switch table {
	case registry.Attributes, registry.Extensions:
		return id > 0 && table.ByID(id) == nil
	case registry.OtherNames:
		switch id {
		case registry.OtherName, registry.RFC822Name, registry.DNSName, registry.DirectoryName,
			registry.URI, registry.IPAddress, registry.RegisteredID:
			return false
		}
	}
	return table.ByID(id) == nil
}

// CheckStandIns records an error if a stand-in was written as an OID, for want
// of an integer form in its place.
func (e *Encoder) CheckStandIns() {
	if registry.HasStandIn(e.Writer) {
		e.Refuse("unregistered-identifier", "an UnregisteredOID is in a place that cannot hold its integer")
	}
}

// item writes CBOR that a caller supplied, and reports whether it is one item that
// read takes. Anything else would shift the fields that follow.
func (e *Encoder) item(data []byte, read func(*Decoder) []byte) bool {
	e.Raw(data)
	d := NewChecker("", data, e.Native)
	read(d)
	err := d.Finish()
	if e.err == nil && errors.Is(err, fault.ErrLimit) {
		e.err = err
	}
	return err == nil
}

// identifier writes int / ~oid.
func (e *Encoder) identifier(table *registry.Table, r *der.Reader) {
	oid := r.OID()
	if id, ok := e.Lookup(table, oid); ok {
		e.Int(id)
	} else {
		e.Bytes(oid)
	}
}

// identifier reads int / ~oid and returns the registry's row for it, or nil.
func (d *Decoder) identifier(table *registry.Table) *registry.Entry {
	if d.Peek() == cursor.Bytes {
		return d.GenericOID(table)
	}
	return d.OIDOf(table, d.Int())
}

// OIDOf writes the OID of an integer identifier and returns its row, or nil.
func (d *Decoder) OIDOf(table *registry.Table, id int64) *registry.Entry {
	entry := table.ByID(id)
	if entry == nil {
		d.StandIn(id)
	} else {
		d.DER.Element(der.OID, entry.DER)
	}
	return entry
}

// GenericOID reads an ~oid where an integer could stand, and returns the
// registry's row for it, or nil.
func (d *Decoder) GenericOID(table *registry.Table) *registry.Entry {
	entry := table.ByDER(d.oid(der.OID))
	d.requireSpecific(table, entry)
	return entry
}

// requireSpecific holds section 3.7: a native object never uses the generic
// form of something registered. A re-encoded one may predate the registration.
func (d *Decoder) requireSpecific(table *registry.Table, entry *registry.Entry) {
	if d.Native && entry != nil && !droppedIn21(table, entry.ID) {
		d.Failf("%s must be written as the integer %d in a natively signed object", entry.Name, entry.ID)
	}
}

func droppedIn21(table *registry.Table, id int64) bool {
	return table == registry.Extensions && id == registry.SubjectDirectoryAttributes
}

func (d *Decoder) oid(tag der.Tag) []byte {
	oid := d.Bytes()
	if !der.ValidOID(oid) {
		d.Failf("not an object identifier")
	}
	d.DER.Element(tag, oid)
	return oid
}

// Element reads a byte string of DER. It must be exactly one element: anything
// else could spill into the fields around it and give one DER two meanings.
func (d *Decoder) Element() []byte {
	element := d.Bytes()
	if !der.IsElement(element) {
		d.Failf("not exactly one DER element")
	}
	d.DER.Raw(element...)
	return element
}

// An Algorithm is what was written or read for an AlgorithmIdentifier.
type Algorithm struct {
	ID    int64
	IsInt bool // false for the generic forms, which leave ID zero
}

// Is reports whether the algorithm is the given integer.
func (a Algorithm) Is(id int64) bool { return a.IsInt && a.ID == id }

// Algorithm writes int / ~oid / [~oid, bytes].
func (e *Encoder) Algorithm(table *registry.Table, r *der.Reader) Algorithm {
	identifier := r.Element(der.Sequence)
	if entry := table.ByDER(identifier); entry != nil {
		e.Int(entry.ID)
		return Algorithm{entry.ID, true}
	}
	oid, parameters, ok := registry.SplitAlgorithm(identifier)
	r.Require(ok)
	if parameters == nil {
		e.Bytes(oid)
	} else {
		e.Array(2)
		e.Bytes(oid)
		e.Bytes(parameters)
	}
	return Algorithm{}
}

// Algorithm reads int / ~oid / [~oid, bytes].
func (d *Decoder) Algorithm(table *registry.Table) Algorithm {
	if !d.Peek().IsInt() {
		d.genericAlgorithm(table)
		return Algorithm{}
	}
	id := d.Int()
	if entry := table.ByID(id); entry != nil {
		d.DER.Raw(entry.DER...)
	} else {
		identifier := d.DER.Open(der.Sequence)
		d.StandIn(id)
		d.DER.Close(identifier)
	}
	return Algorithm{id, true}
}

func (d *Decoder) genericAlgorithm(table *registry.Table) {
	identifier := d.DER.Open(der.Sequence)
	var oid, parameters []byte
	if d.Peek() == cursor.Array {
		d.Tuple(2)
		oid, parameters = d.oid(der.OID), d.Element()
	} else {
		oid = d.oid(der.OID)
	}
	d.DER.Close(identifier)
	if d.Native {
		d.requireSpecific(table, table.ByDER(der.Wrap(der.Sequence, der.Wrap(der.OID, oid), parameters)))
	}
}

// Biguint reads a ~biguint and writes it as an INTEGER with the given tag.
func (d *Decoder) Biguint(tag der.Tag) []byte {
	n := d.Bytes()
	if len(n) > 0 && n[0] == 0 {
		d.Failf("the number has a leading zero byte")
	}
	d.DER.Unsigned(tag, n)
	return n
}
