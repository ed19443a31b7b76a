package draft2021

import (
	"bytes"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// The compact forms of extension values (sections 3.3 and 9.3).

// unchanged gives C509's identifier for the forms that it has left as they were.
var unchanged = map[int64]int64{
	subjectKeyID:     registry.SubjectKeyIdentifier,
	keyUsage:         registry.KeyUsage,
	basicConstraints: registry.BasicConstraints,
}

func (e *encoder) value(id int64, r *der.Reader) {
	switch id {
	case subjectKeyID, keyUsage, basicConstraints:
		r.Require(e.ExtensionValue(unchanged[id], r.Rest()))
	case subjectAltName:
		e.generalNames(r.Enter(der.Sequence))
	case distributionPoints:
		e.distributionPoints(r.Enter(der.Sequence))
	case certificatePolicies:
		e.policies(r.Enter(der.Sequence))
	case authorityKeyID:
		e.authorityKeyID(r.Enter(der.Sequence))
	case extKeyUsage:
		e.extKeyUsage(r.Enter(der.Sequence))
	case authorityInfoAccess:
		e.infoAccess(r.Enter(der.Sequence))
	case timestampList:
		r.Require(e.timestamps(r.Bytes(der.OctetString)))
	default:
		e.Bytes(r.Rest())
	}
}

func (d *decoder) value(id int64) {
	switch id {
	case subjectKeyID, keyUsage, basicConstraints:
		d.ExtensionValue(unchanged[id])
	case subjectAltName:
		d.within(der.Sequence, d.generalNames)
	case distributionPoints:
		d.within(der.Sequence, d.distributionPoints)
	case certificatePolicies:
		d.within(der.Sequence, d.policies)
	case authorityKeyID:
		d.within(der.Sequence, d.authorityKeyID)
	case extKeyUsage:
		d.within(der.Sequence, d.extKeyUsage)
	case authorityInfoAccess:
		d.within(der.Sequence, d.infoAccess)
	case timestampList:
		d.timestamps()
	default:
		d.DER.Raw(d.Bytes()...)
	}
}

// CRLDistributionPoints = text / [ 2* text ] / [ + GeneralName ]

func (e *encoder) distributionPoints(points der.Reader) {
	start, n := e.Mark(), 0
	for ; points.More(); n++ {
		point := points.Enter(der.Sequence)
		name := point.Enter(der.Constructed0)
		full := name.Enter(der.Constructed0)
		e.Text(full.Bytes(uriTag))
	}
	if n != 1 {
		e.Enclose(start, n)
	}
}

func (d *decoder) distributionPoints() {
	n, name := 1, func() { d.IA5(uriTag) }
	if ahead := d.Reader; ahead.Array() > 0 && ahead.Peek().IsInt() {
		n = d.Groups(2, 1)
		name = func() {
			if d.generalName() == registry.URI && n == 1 {
				d.Failf("a lone URI must be written without the array")
			}
		}
	} else if d.Peek() == cursor.Array {
		n = d.Groups(1, 2)
	}
	for range n {
		point, choice := d.DER.Open(der.Sequence), d.DER.Open(der.Constructed0)
		d.within(der.Constructed0, name)
		d.DER.Close(choice)
		d.DER.Close(point)
	}
}

// CertificatePolicies = [ + ( int / ~oid, ? cps: text ) ]

func (e *encoder) policies(list der.Reader) {
	start, items := e.Mark(), 0
	for ; list.More(); items++ {
		policy := list.Enter(der.Sequence)
		if e.identifier(policies, policy.OID()); policy.More() {
			qualifiers := policy.Enter(der.Sequence)
			qualifier := qualifiers.Enter(der.Sequence)
			qualifier.Require(bytes.Equal(qualifier.OID(), cpsQualifier))
			e.Text(qualifier.Bytes(der.IA5String))
			items++
		}
	}
	e.Enclose(start, items)
}

func (d *decoder) policies() {
	d.items(1, func(left int) int {
		defer d.DER.Close(d.DER.Open(der.Sequence))
		if d.identifier(policies); left == 1 || d.Peek() != cursor.Text {
			return 1
		}
		qualifiers, qualifier := d.DER.Open(der.Sequence), d.DER.Open(der.Sequence)
		d.DER.Element(der.OID, cpsQualifier)
		d.IA5(der.IA5String)
		d.DER.Close(qualifier)
		d.DER.Close(qualifiers)
		return 2
	})
}

// ExtValueAKI = [ bytes / null, GeneralNames / null, ~biguint / null ] / bytes

func (e *encoder) authorityKeyID(fields der.Reader) {
	start := e.Mark()
	if !fields.Peek(der.Primitive0) {
		e.Null()
	} else if e.Bytes(fields.Bytes(der.Primitive0)); !fields.More() {
		return
	}
	if fields.Peek(der.Constructed | 1) {
		e.generalNames(fields.Enter(der.Constructed | 1))
	} else {
		e.Null()
	}
	if fields.More() {
		e.Bytes(fields.Unsigned(der.Primitive | 2))
	} else {
		e.Null()
	}
	e.Enclose(start, 3)
}

func (d *decoder) authorityKeyID() {
	if d.Peek() != cursor.Array {
		d.DER.Element(der.Primitive0, d.Bytes())
		return
	}
	d.Tuple(3)
	if !d.Null() {
		d.DER.Element(der.Primitive0, d.Bytes())
	}
	if !d.Null() {
		d.within(der.Constructed|1, d.generalNames)
	}
	if !d.Null() {
		d.Biguint(der.Primitive | 2)
	}
}

// ExtValueEKU = [ + int / ~oid ] / int

func (e *encoder) extKeyUsage(list der.Reader) {
	start, n := e.Mark(), 0
	for ; list.More(); n++ {
		e.identifier(purposes, list.OID())
	}
	if written := cursor.NewReader("", e.Writer[start:]); n != 1 || !written.Peek().IsInt() {
		e.Enclose(start, n)
	}
}

func (d *decoder) extKeyUsage() {
	n := 1
	if !d.Peek().IsInt() {
		if n = d.Groups(1, 1); n == 1 && d.Peek().IsInt() {
			d.Failf("a lone registered purpose must be written without the array")
		}
	}
	for range n {
		d.identifier(purposes)
	}
}

// ExtValueAIA = [ + ( 1 / 2, text ) ]

func (e *encoder) infoAccess(list der.Reader) {
	start, n := e.Mark(), 0
	for ; list.More(); n++ {
		description := list.Enter(der.Sequence)
		method, ok := accessMethods.find(description.OID())
		description.Require(ok)
		e.Int(method)
		e.Text(description.Bytes(uriTag))
	}
	e.Enclose(start, 2*n)
}

func (d *decoder) infoAccess() {
	for range d.Groups(2, 1) {
		d.within(der.Sequence, func() {
			d.DER.Element(der.OID, d.lookup(accessMethods, d.Int()))
			d.IA5(uriTag)
		})
	}
}
