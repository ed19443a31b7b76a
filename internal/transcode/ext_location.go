package transcode

import (
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// The extensions that say where to find CRLs and services.

const uriTag = der.Primitive | registry.URI

// CRLDistributionPoints = [ + DistributionPointName ] / text
// DistributionPointName = [ [ 2* text ] / text, reasons: uint / null, cRLIssuer: Name / null ]

func (e *Encoder) distributionPoints(r *der.Reader) {
	points := r.Enter(der.Sequence)
	start, n, plain := e.Mark(), 0, false
	for ; points.More(); n++ {
		plain = e.distributionPoint(points.Enter(der.Sequence))
	}
	if n == 1 && plain { // drop the inner array head and the two nulls
		e.Cut(start, 1)
		e.Truncate(e.Mark() - 2)
	} else {
		e.Enclose(start, n)
	}
}

func (d *Decoder) distributionPoints() {
	points := d.DER.Open(der.Sequence)
	if d.Peek() == cursor.Text {
		point := d.DER.Open(der.Sequence)
		d.fullName()
		d.DER.Close(point)
	} else {
		n := d.Groups(1, 1)
		for range n {
			if d.distributionPoint() && n == 1 {
				d.Failf("a lone URI must be written without the arrays")
			}
		}
	}
	d.DER.Close(points)
}

// distributionPoint reports whether the point is one URI and nothing more.
func (e *Encoder) distributionPoint(point der.Reader) (plain bool) {
	e.Array(3)
	name := point.Enter(der.Constructed0)
	uris := name.Enter(der.Constructed0)
	start, n := e.Mark(), 0
	for ; uris.More(); n++ {
		e.Text(uris.Bytes(uriTag))
	}
	if n != 1 {
		e.Enclose(start, n)
	}
	plain = n == 1 && !point.More()
	if point.Peek(der.Primitive | 1) {
		e.Uint(point.NamedBits(der.Primitive | 1))
	} else {
		e.Null()
	}
	if point.More() {
		issuers := point.Enter(der.Constructed | 2)
		issuer := issuers.Enter(der.Constructed | registry.DirectoryName)
		e.Name(&issuer)
	} else {
		e.Null()
	}
	return plain
}

func (d *Decoder) distributionPoint() (plain bool) {
	point := d.DER.Open(der.Sequence)
	d.Tuple(3)
	plain = d.fullName() == 1
	if !d.Null() {
		plain = false
		d.DER.NamedBits(der.Primitive|1, d.Uint())
	}
	if !d.Null() {
		plain = false
		issuers := d.DER.Open(der.Constructed | 2)
		d.generalName(registry.DirectoryName)
		d.DER.Close(issuers)
	}
	d.DER.Close(point)
	return plain
}

func (d *Decoder) fullName() (n int) {
	name, uris := d.DER.Open(der.Constructed0), d.DER.Open(der.Constructed0)
	n = d.oneOrArray()
	for range n {
		d.IA5(uriTag)
	}
	d.DER.Close(uris)
	d.DER.Close(name)
	return n
}

// AuthorityInfoAccessSyntax = [ + ( accessMethod: int / ~oid, uri: text ) ]

func (e *Encoder) infoAccess(r *der.Reader) {
	descriptions := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; descriptions.More(); n++ {
		description := descriptions.Enter(der.Sequence)
		e.identifier(registry.AccessMethods, &description)
		e.Text(description.Bytes(uriTag))
	}
	e.Enclose(start, 2*n)
}

func (d *Decoder) infoAccess() {
	descriptions := d.DER.Open(der.Sequence)
	for range d.Groups(2, 1) {
		description := d.DER.Open(der.Sequence)
		d.identifier(registry.AccessMethods)
		d.IA5(uriTag)
		d.DER.Close(description)
	}
	d.DER.Close(descriptions)
}
