package draft2021

import (
	"bytes"
	"unicode/utf8"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/transcode"
)

// Name = [ * ( Attribute / [ 2* Attribute ] ) ] / text / bytes (section 3.1)

func (e *encoder) name(r *der.Reader) {
	start, items := e.Mark(), 0
	for rdns := r.Enter(der.Sequence); rdns.More(); {
		rdn, mark, n := rdns.Enter(der.Set), e.Mark(), 0
		for ; rdn.More(); n++ {
			e.attribute(rdn.Enter(der.Sequence))
		}
		if n == 1 {
			items += 2
			continue
		}
		if n == 0 && r.OK() {
			e.Refuse("empty-rdn", "a name has a component without attributes")
		}
		e.Enclose(mark, 2*n)
		items++
	}
	if written := cursor.NewReader("", e.Writer[start:]); items != 2 || written.Int() != commonName {
		e.Enclose(start, items)
	} else if address := transcode.PackEUI64(written.Text()); address != nil {
		e.Truncate(start)
		e.Bytes(address)
	} else {
		e.Cut(start, 1)
	}
}

func (d *decoder) name() {
	name := d.DER.Open(der.Sequence)
	if d.Peek() != cursor.Array {
		d.DER.Element(der.Set, der.Wrap(der.Sequence,
			der.Wrap(der.OID, attributes[commonName]), der.Wrap(der.UTF8String, d.loneCommonName())))
		d.DER.Close(name)
		return
	}
	if ahead := d.Reader; ahead.Array() == 2 && ahead.Int() == commonName {
		d.Array()
		d.Failf("a lone common name must be written without the array")
	}
	d.items(0, func(int) int {
		n, items := 1, 2
		if d.Peek() == cursor.Array {
			n, items = d.Groups(2, 2), 1
		}
		d.within(der.Set, func() {
			for range n {
				d.within(der.Sequence, d.attribute)
			}
		})
		return items
	})
	d.DER.Close(name)
}

func (d *decoder) loneCommonName() []byte {
	if d.Peek() != cursor.Bytes {
		text := d.Text()
		if transcode.PackEUI64(text) != nil {
			d.Failf("the EUI-64 %s must be written as bytes", text)
		}
		return text
	}
	address := d.Bytes()
	text := transcode.AppendEUI64(nil, address)
	if len(address) == 0 || !bytes.Equal(transcode.PackEUI64(text), address) {
		d.Failf("an EUI-64 has 6 bytes if it is mapped from a MAC address, and 8 otherwise")
	}
	return text
}

// Attribute = ( int, text ) // ( ~oid, bytes )

func (e *encoder) attribute(r der.Reader) {
	oid, value := r.OID(), r.AnyElement()
	r.End()
	inner := r.Over(value)
	tag, text := inner.Any()
	id, registered := attributes.find(oid)
	if converted, ok := der.Text(tag, text); ok && registered && e.Native {
		tag, text = der.UTF8String, converted // no signature depends on the string type
	}
	switch compact := registered && utf8.Valid(text); {
	case isUnsupportedString(tag):
		e.Refuse("string-type", "a name has a TeletexString, a UniversalString or a BMPString")
	case compact && tag == der.UTF8String:
		e.Int(id)
		e.Text(text)
	case compact && tag == der.PrintableString:
		e.Int(-id)
		e.Text(text)
	default:
		e.Bytes(oid)
		e.Bytes(value)
	}
}

func (d *decoder) attribute() {
	if d.Peek() == cursor.Bytes {
		d.DER.Element(der.OID, d.oid())
		if value := d.Element(); d.Err() == nil && isUnsupportedString(der.Tag(value[0])) {
			d.Failf("the 2021 draft has no TeletexString, UniversalString or BMPString")
		}
		return
	}
	id := d.Int()
	if id < 0 && d.Native {
		d.Failf("attribute type %d is negative in a natively signed certificate", id)
	}
	oid := d.lookup(attributes, max(id, -id))
	tag, text := der.UTF8String, d.Text()
	if id < 0 {
		tag = der.PrintableString
	} else if d.Native && d.Err() == nil {
		current := registry.Attributes.ByDER(oid).ID
		if problem := transcode.CheckAttribute(current, text); problem != "" {
			d.Failf("%s", problem)
		}
		tag = transcode.StringTag(current, text)
	}
	d.DER.Element(der.OID, oid)
	d.DER.Element(tag, text)
}

func isUnsupportedString(tag der.Tag) bool {
	return tag == der.TeletexString || tag == der.UniversalString || tag == der.BMPString
}

// GeneralNames = [ + ( int, any ) ] / text (sections 3.3 and 9.5)

const (
	hardwareModule = -1

	dnsTag = der.Primitive | registry.DNSName
	uriTag = der.Primitive | registry.URI
)

func (e *encoder) generalNames(names der.Reader) {
	if ahead := names; ahead.Peek(dnsTag) {
		if text := ahead.Bytes(dnsTag); !ahead.More() {
			e.Text(text)
			return
		}
	}
	start, n := e.Mark(), 0
	for ; names.More(); n++ {
		e.generalName(&names)
	}
	e.Enclose(start, 2*n)
}

func (d *decoder) generalNames() {
	if d.Peek() == cursor.Text {
		d.IA5(dnsTag)
		return
	}
	n := d.Groups(2, 1)
	for range n {
		if d.generalName() == registry.DNSName && n == 1 {
			d.Failf("a lone dNSName must be written without the array")
		}
	}
}

func (e *encoder) generalName(r *der.Reader) {
	tag, contents := r.Any()
	inner := r.Over(contents)
	if tag == der.Constructed0 {
		e.otherName(inner)
		return
	}
	e.Int(int64(tag & 0x1f))
	switch tag {
	case der.Primitive | registry.RFC822Name, dnsTag, uriTag:
		e.Text(contents)
	case der.Constructed | registry.DirectoryName:
		e.name(&inner)
	case der.Primitive | registry.IPAddress, der.Primitive | registry.RegisteredID:
		e.Bytes(contents)
	default:
		r.Fail()
	}
}

func (e *encoder) otherName(r der.Reader) {
	oid, value := r.OID(), r.Enter(der.Constructed0)
	if !bytes.Equal(oid, hardwareModuleName) {
		e.Int(registry.OtherName)
		e.Array(2)
		e.Bytes(oid)
		e.Bytes(value.AnyElement())
		return
	}
	fields := value.Enter(der.Sequence)
	e.Int(hardwareModule)
	e.Array(2)
	e.Bytes(fields.OID())
	e.Bytes(fields.Bytes(der.OctetString))
}

func (d *decoder) generalName() (kind int64) {
	otherName := func(oid, value []byte) {
		d.DER.Raw(der.Wrap(der.Constructed0, der.Wrap(der.OID, oid), der.Wrap(der.Constructed0, value))...)
	}
	switch kind = d.Int(); kind {
	case hardwareModule:
		d.Tuple(2)
		otherName(hardwareModuleName, der.Wrap(der.Sequence, der.Wrap(der.OID, d.oid()), der.Wrap(der.OctetString, d.Bytes())))
	case registry.OtherName:
		d.Tuple(2)
		otherName(d.oid(), d.element())
	case registry.RFC822Name, registry.DNSName, registry.URI:
		d.IA5(der.Primitive | der.Tag(kind))
	case registry.DirectoryName:
		d.within(der.Constructed|registry.DirectoryName, d.name)
	case registry.IPAddress:
		d.DER.Element(der.Primitive|registry.IPAddress, d.Bytes())
	case registry.RegisteredID:
		d.DER.Element(der.Primitive|registry.RegisteredID, d.oid())
	default:
		d.Failf("the 2021 draft does not define the general name %d", kind)
	}
	return kind
}
