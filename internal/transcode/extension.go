package transcode

import (
	"bytes"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// Extensions = [ * Extension ] / int (section 3.1.10)

// Extensions writes a SEQUENCE OF Extension.
func (e *Encoder) Extensions(r *der.Reader) {
	list := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; list.More(); n++ {
		extension := list.Enter(der.Sequence)
		oid, critical := extension.OID(), extension.Peek(der.Boolean)
		if critical && !extension.Bool(der.Boolean) && r.OK() {
			e.Refuse("critical-false", "the extension %s spells out critical FALSE, which DER omits", describe(oid))
		}
		value := extension.Bytes(der.OctetString)
		if extension.End() {
			e.extension(oid, critical, value)
		}
	}
	if n == 1 {
		written := cursor.NewReader("", e.Writer[start:])
		if usage, ok := loneKeyUsage(written); ok {
			e.Truncate(start)
			e.Int(usage)
			return
		}
	}
	e.Enclose(start, 2*n)
}

// Extensions reads Extensions and returns how many there are.
func (d *Decoder) Extensions() (n int) {
	list := d.DER.Open(der.Sequence)
	if d.Peek().IsInt() {
		usage := d.Int()
		extension := d.DER.Open(der.Sequence)
		d.OIDOf(registry.Extensions, registry.KeyUsage)
		value := d.openValue(usage < 0)
		d.DER.NamedBits(der.BitString, uint64(max(usage, -usage)))
		d.DER.Close(value)
		d.DER.Close(extension)
		d.DER.Close(list)
		return 1
	}
	if n = d.Groups(2, 0); n == 1 {
		if _, ok := loneKeyUsage(d.Reader); ok {
			d.Failf("a lone keyUsage must be written without the array")
		}
	}
	for i := 0; i < n && d.Err() == nil; i++ {
		d.extension()
	}
	d.DER.Close(list)
	return n
}

// loneKeyUsage returns the integer that replaces an array holding only the
// extension at r. A critical usage of 0 has none, for want of a negative zero.
func loneKeyUsage(r cursor.Reader) (usage int64, ok bool) {
	if !r.Peek().IsInt() {
		return 0, false
	}
	id := r.Int()
	if max(id, -id) != registry.KeyUsage || r.Peek() != cursor.Uint {
		return 0, false
	}
	usage = r.Int()
	return usage * (id / registry.KeyUsage), r.Err() == nil && (id > 0 || usage != 0)
}

func (e *Encoder) extension(oid []byte, critical bool, value []byte) {
	id, ok := e.Lookup(registry.Extensions, oid)
	if ok && !(e.Draft21 && droppedIn21(registry.Extensions, id)) {
		start := e.Mark()
		if critical {
			e.Int(-id)
		} else {
			e.Int(id)
		}
		if e.ExtensionValue(id, value) {
			return
		}
		e.Truncate(start)
		if e.Native && !droppedIn21(registry.Extensions, id) {
			e.Refuse("no-compact-form", "a natively signed object cannot hold this value of %s", describe(oid))
		}
	}
	e.Bytes(oid)
	if critical {
		e.Array(1)
	}
	e.Bytes(value)
}

func (d *Decoder) extension() {
	extension := d.DER.Open(der.Sequence)
	var value int
	if d.Peek() == cursor.Bytes {
		d.GenericOID(registry.Extensions)
		critical := d.Peek() == cursor.Array
		if critical {
			d.Tuple(1)
		}
		value = d.openValue(critical)
		d.DER.Raw(d.Bytes()...)
	} else {
		id := d.Int()
		if id == 0 {
			d.Failf("0 is not an extension identifier")
		}
		d.OIDOf(registry.Extensions, max(id, -id))
		value = d.openValue(id < 0)
		d.ExtensionValue(max(id, -id))
	}
	d.DER.Close(value)
	d.DER.Close(extension)
}

func (d *Decoder) openValue(critical bool) (mark int) {
	if critical {
		d.DER.True()
	}
	return d.DER.Open(der.OctetString)
}

// ExtensionValue writes the compact form of an extension's DER value. It
// reports false, and leaves debris to truncate, if that form would not restore
// the value exactly. The value of an unregistered extension is CBOR already.
func (e *Encoder) ExtensionValue(id int64, value []byte) bool {
	if registry.Extensions.ByID(id) == nil {
		return e.item(value, (*Decoder).Defined)
	}
	// Exactness is judged by the re-encoding rules; the native ones drop only
	// the string types of names.
	start, native, earlier := e.Mark(), e.Native, e.err
	e.Native, e.err = false, nil
	ok := e.compact(id, value) && (e.Optimistic || e.restores(id, e.Writer[start:], value))
	e.Native, e.err = native, earlier
	if ok && native {
		e.Truncate(start)
		e.compact(id, value)
	}
	return ok
}

func (e *Encoder) compact(id int64, value []byte) bool {
	e.value.Reset(value)
	e.compactForm(id, &e.value)
	return e.value.OK() && e.err == nil
}

func (e *Encoder) restores(id int64, compact, value []byte) bool {
	d := e.Verifier("", compact, len(value))
	d.compactForm(id)
	return d.Finish() == nil && bytes.Equal(d.DER.Out, value)
}

// ExtensionValue reads the value of the extension with a positive identifier.
func (d *Decoder) ExtensionValue(id int64) {
	entry := registry.Extensions.ByID(id)
	if entry == nil {
		d.DER.Raw(d.Defined()...)
		return
	}
	field := d.Field
	d.Field = entry.Name
	d.compactForm(id)
	d.Field = field
}

func describe(oid []byte) string { return registry.Extensions.Describe(registry.ToOID(oid)) }
