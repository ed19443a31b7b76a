package transcode

import (
	"math/bits"
	"unicode/utf8"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// GeneralNames = [ + GeneralName ]

func (e *Encoder) generalNames(names der.Reader) {
	start, n := e.Mark(), 0
	for ; names.More(); n++ {
		e.generalName(&names)
	}
	e.Enclose(start, 2*n)
}

func (d *Decoder) generalNames(tag der.Tag) (n int, last int64) {
	names := d.DER.Open(tag)
	n = d.Groups(2, 1)
	for range n {
		last = d.Int()
		d.generalName(last)
	}
	d.DER.Close(names)
	return n, last
}

// GeneralName = ( GeneralNameType: int, GeneralNameValue: any ) (section 8.13)

func (e *Encoder) generalName(r *der.Reader) {
	tag, contents := r.Any()
	if tag == der.Constructed|registry.OtherName {
		e.otherName(r.Over(contents))
		return
	}
	e.Int(int64(tag & 0x1f))
	switch tag {
	case der.Primitive | registry.RFC822Name, der.Primitive | registry.DNSName, der.Primitive | registry.URI:
		e.Text(contents)
	case der.Constructed | registry.DirectoryName:
		name := r.Over(contents)
		e.Name(&name)
	case der.Primitive | registry.IPAddress, der.Primitive | registry.RegisteredID:
		e.Bytes(contents)
	default:
		r.Fail()
	}
}

// generalName reads the value of a general name whose type has been read.
func (d *Decoder) generalName(kind int64) {
	switch kind {
	case registry.RFC822Name, registry.DNSName, registry.URI:
		d.IA5(der.Primitive | der.Tag(kind))
	case registry.DirectoryName:
		name := d.DER.Open(der.Constructed | registry.DirectoryName)
		d.Name()
		d.DER.Close(name)
	case registry.IPAddress:
		d.DER.Element(der.Primitive|registry.IPAddress, d.Bytes())
	case registry.RegisteredID:
		d.oid(der.Primitive | registry.RegisteredID)
	default:
		d.otherName(kind)
	}
}

// IA5 reads text for an IA5String. A re-encoded object keeps whatever its issuer
// signed.
func (d *Decoder) IA5(tag der.Tag) {
	text := d.Text()
	if d.Native && !der.IsASCII(text) {
		d.Failf("the text %.64q is not ASCII", text)
	}
	d.DER.Element(tag, text)
}

func (e *Encoder) otherName(r der.Reader) {
	oid := r.OID()
	wrapper := r.Enter(der.Constructed0)
	value := wrapper.AnyElement()
	start := e.Mark()
	if kind, ok := e.Lookup(registry.OtherNames, oid); ok && e.specificOtherName(kind, value) {
		return
	}
	e.Truncate(start)
	e.Int(registry.OtherName)
	e.Array(2)
	e.Bytes(oid)
	e.Bytes(value)
}

func (e *Encoder) specificOtherName(kind int64, value []byte) bool {
	r := der.NewReader(value)
	e.Int(kind)
	switch kind {
	case registry.HardwareModuleName:
		fields := r.Enter(der.Sequence)
		e.Array(2)
		e.Bytes(fields.OID())
		e.Bytes(fields.Bytes(der.OctetString))
		fields.End()
	case registry.SMTPUTF8Mailbox:
		mailbox := r.Bytes(der.UTF8String)
		r.Require(utf8.Valid(mailbox))
		e.Text(mailbox)
	case registry.MACAddress:
		address := r.Bytes(der.OctetString)
		r.Require(isMACSize(len(address)))
		e.Bytes(address)
	default:
		r.Require(e.item(r.Bytes(der.OctetString), (*Decoder).Item))
	}
	return r.OK()
}

// otherName reads an otherName, or a name of an unregistered type, which
// becomes an otherName that holds its CBOR.
func (d *Decoder) otherName(kind int64) {
	name := d.DER.Open(der.Constructed | registry.OtherName)
	if kind == registry.OtherName {
		d.Tuple(2)
		d.GenericOID(registry.OtherNames)
	} else {
		d.OIDOf(registry.OtherNames, kind)
	}
	value := d.DER.Open(der.Constructed0)
	switch kind {
	case registry.OtherName:
		d.Element()
	case registry.HardwareModuleName:
		d.Tuple(2)
		fields := d.DER.Open(der.Sequence)
		d.oid(der.OID)
		d.DER.Element(der.OctetString, d.Bytes())
		d.DER.Close(fields)
	case registry.SMTPUTF8Mailbox:
		d.DER.Element(der.UTF8String, d.Text())
	case registry.MACAddress:
		address := d.Bytes()
		if !isMACSize(len(address)) {
			d.Failf("a MAC address cannot have %d bytes", len(address))
		}
		d.DER.Element(der.OctetString, address)
	default:
		d.DER.Element(der.OctetString, d.Item())
	}
	d.DER.Close(value)
	d.DER.Close(name)
}

// isMACSize allows an EUI-48 or EUI-64 and, for name constraints, either with
// its mask.
func isMACSize(n int) bool { return n == 6 || n == 8 || n == 12 || n == 16 }

// In a name constraint, an iPAddress is the address and one byte of prefix length.

func (e *Encoder) ipSubtree(r *der.Reader) {
	value := r.Bytes(der.Primitive | registry.IPAddress)
	address, prefix := value[:len(value)/2:len(value)/2], 0
	for _, b := range value[len(address):] {
		prefix += bits.OnesCount8(b)
	}
	e.Int(registry.IPAddress)
	e.Bytes(append(address, byte(prefix)))
}

func (d *Decoder) ipSubtree() {
	value := d.Bytes()
	size := len(value) - 1
	if size != 4 && size != 16 || int(value[size]) > 8*size {
		d.Failf("an address block is 4 or 16 bytes and a prefix length that fits them")
		return
	}
	name := d.DER.Open(der.Primitive | registry.IPAddress)
	d.DER.Raw(value[:size]...)
	for i := range size {
		ones := min(max(int(value[size])-8*i, 0), 8)
		d.DER.Raw(^byte(0xff >> ones))
	}
	d.DER.Close(name)
}
