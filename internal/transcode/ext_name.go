package transcode

import (
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// The extensions that give or constrain names.

// SubjectAltName = GeneralNames / text

func (e *Encoder) altName(r *der.Reader) {
	names := r.Enter(der.Sequence)
	if probe := names; probe.Peek(der.Primitive | registry.DNSName) {
		if _, host := probe.Any(); !probe.More() {
			e.Text(host)
			return
		}
	}
	e.generalNames(names)
}

func (d *Decoder) altName() {
	if d.Peek() == cursor.Text {
		names := d.DER.Open(der.Sequence)
		d.generalName(registry.DNSName)
		d.DER.Close(names)
	} else if n, kind := d.generalNames(der.Sequence); n == 1 && kind == registry.DNSName {
		d.Failf("a lone dNSName must be written without the array")
	}
}

// NameConstraints = [ permitted: GeneralSubtrees / null, excluded: GeneralSubtrees / null ]

func (e *Encoder) nameConstraints(r *der.Reader) {
	fields := r.Enter(der.Sequence)
	e.Array(2)
	for field := range der.Tag(2) {
		if !fields.Peek(der.Constructed | field) {
			e.Null()
			continue
		}
		subtrees := fields.Enter(der.Constructed | field)
		start, n := e.Mark(), 0
		for ; subtrees.More(); n++ {
			if subtree := subtrees.Enter(der.Sequence); subtree.Peek(der.Primitive | registry.IPAddress) {
				e.ipSubtree(&subtree)
			} else {
				e.generalName(&subtree)
			}
		}
		e.Enclose(start, 2*n)
	}
}

func (d *Decoder) nameConstraints() {
	fields := d.DER.Open(der.Sequence)
	d.Tuple(2)
	for field := range der.Tag(2) {
		if d.Null() {
			continue
		}
		subtrees := d.DER.Open(der.Constructed | field)
		for range d.Groups(2, 1) {
			subtree := d.DER.Open(der.Sequence)
			if kind := d.Int(); kind == registry.IPAddress {
				d.ipSubtree()
			} else {
				d.generalName(kind)
			}
			d.DER.Close(subtree)
		}
		d.DER.Close(subtrees)
	}
	d.DER.Close(fields)
}

// SubjectDirectoryAttributes = [ + ( int, [ + SpecialText ] // ~oid, [ + bytes ] ) ]

func (e *Encoder) directoryAttributes(r *der.Reader) {
	attributes := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; attributes.More(); n++ {
		attribute := attributes.Enter(der.Sequence)
		oid, values := attribute.OID(), attribute.Enter(der.Set)
		if mark := e.Mark(); !e.textValues(oid, values) {
			e.Truncate(mark)
			e.genericValues(oid, values)
		}
	}
	e.Enclose(start, 2*n)
}

// textValues writes the specific form, in which all values share a string type.
func (e *Encoder) textValues(oid []byte, values der.Reader) bool {
	var shared int64
	start, n := 0, 0
	for ; values.More(); n++ {
		id, text, ok := e.attributeText(oid, values.Over(values.AnyElement()))
		if !ok || n > 0 && id != shared {
			return false
		}
		if n == 0 {
			e.Int(id)
			shared, start = id, e.Mark()
		}
		e.SpecialText(text)
	}
	if n > 0 {
		e.Enclose(start, n)
	}
	return n > 0
}

func (e *Encoder) genericValues(oid []byte, values der.Reader) {
	e.Bytes(oid)
	start, n := e.Mark(), 0
	for ; values.More(); n++ {
		e.Bytes(values.AnyElement())
	}
	e.Enclose(start, n)
}

func (d *Decoder) directoryAttributes() {
	attributes := d.DER.Open(der.Sequence)
	for range d.Groups(2, 1) {
		attribute := d.DER.Open(der.Sequence)
		var id int64
		generic := d.Peek() == cursor.Bytes
		if generic {
			d.GenericOID(registry.Attributes)
		} else {
			id = d.attributeType()
		}
		values := d.DER.Open(der.Set)
		for range d.Groups(1, 1) {
			if generic {
				d.Element()
			} else {
				d.AttributeValue(id)
			}
		}
		d.DER.Close(values)
		d.DER.Close(attribute)
	}
	d.DER.Close(attributes)
}
