package draft2021

import (
	"bytes"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
)

// Extensions = [ * ( ( int, any ) // ( ~oid, bool, bytes ) ) ] / int (section 3.3)

func (e *encoder) extensions(tbs *der.Reader) {
	if !tbs.More() {
		e.Array(0)
		return
	}
	wrapper := tbs.Enter(der.Constructed | 3)
	list := wrapper.Last(der.Sequence)
	if list.OK() && !list.More() {
		e.Refuse("empty-extensions", "the list of extensions is present but empty")
	}
	start, items := e.Mark(), 0
	for list.More() {
		fields := list.Enter(der.Sequence)
		oid, critical := fields.OID(), fields.Peek(der.Boolean)
		if critical && !fields.Bool(der.Boolean) && fields.OK() {
			e.Refuse("critical-false", "an extension spells out critical FALSE, which DER omits")
		}
		if value := fields.Bytes(der.OctetString); fields.End() {
			items += e.extension(oid, critical, value)
		}
	}
	if usage, ok := loneKeyUsage(cursor.NewReader("", e.Writer[start:])); ok && items == 2 {
		e.Truncate(start)
		e.Int(usage)
	} else {
		e.Enclose(start, items)
	}
}

func (d *decoder) extensions() {
	list := d.DER.Open(der.Sequence)
	if d.Peek().IsInt() {
		usage := d.Int()
		d.writeExtension(extensions[keyUsage], usage < 0, func() { d.DER.NamedBits(der.BitString, uint64(max(usage, -usage))) })
		d.DER.Close(list)
		return
	}
	if ahead := d.Reader; ahead.Array() == 2 {
		if _, ok := loneKeyUsage(ahead); ok {
			d.Array()
			d.Failf("a lone keyUsage must be written without the array")
		}
	}
	d.items(0, func(int) int { return d.extension() })
	d.DER.Close(list)
}

// loneKeyUsage returns the integer that replaces an array holding only the
// extension at r. A critical usage of 0 has none, for want of a negative zero.
func loneKeyUsage(r cursor.Reader) (usage int64, ok bool) {
	id := r.Int()
	if max(id, -id) != keyUsage || r.Peek() != cursor.Uint {
		return 0, false
	}
	usage = r.Int()
	return usage * id, r.Err() == nil && (id > 0 || usage != 0)
}

// extension returns the number of items that it wrote.
func (e *encoder) extension(oid []byte, critical bool, value []byte) int {
	// The identifier 0 has no sign to make it critical with.
	if id, ok := extensions.find(oid); ok && (id != 0 || !critical) {
		if compact, ok := e.compact(id, value); ok {
			if critical {
				id = -id
			}
			e.Int(id)
			e.Raw(compact)
			return 2
		}
	}
	e.Bytes(oid)
	e.Bool(critical)
	e.Bytes(value)
	return 3
}

// extension returns the number of items that it read.
func (d *decoder) extension() int {
	if d.Peek() == cursor.Bytes {
		d.writeExtension(d.oid(), d.Bool(), func() { d.DER.Raw(d.Bytes()...) })
		return 3
	}
	signed := d.Int()
	id := max(signed, -signed)
	d.writeExtension(d.lookup(extensions, id), signed < 0, func() { d.value(id) })
	return 2
}

func (d *decoder) writeExtension(oid []byte, critical bool, value func()) {
	d.within(der.Sequence, func() {
		d.DER.Element(der.OID, oid)
		if critical {
			d.DER.True()
		}
		d.within(der.OctetString, value)
	})
}

// compact returns the compact form of a value, if that restores it exactly.
func (e *encoder) compact(id int64, value []byte) ([]byte, bool) {
	write := func(native bool) ([]byte, bool) {
		trial, r := encoder{notBefore: e.notBefore}, der.NewReader(value)
		trial.Native = native
		trial.value(id, &r)
		return trial.Writer, r.OK() && trial.Err() == nil
	}
	compact, ok := write(false)
	if !ok {
		return nil, false
	}
	d := newDecoder(compact)
	d.notBefore = e.notBefore
	if d.value(id); d.Finish() != nil || !bytes.Equal(d.DER.Out, value) {
		return nil, false
	}
	if e.Native { // the native rules drop only the string types of names
		return write(true)
	}
	return compact, true
}
