package transcode

import (
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// The extensions that assert, map and constrain certificate policies.

// CertificatePolicies = [ + ( int / ~oid, [ * PolicyQualifierInfo ] ) ]

func (e *Encoder) policies(r *der.Reader) {
	policies := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; policies.More(); n++ {
		policy := policies.Enter(der.Sequence)
		e.identifier(registry.Policies, &policy)
		inner, m := e.Mark(), 0
		if policy.More() {
			for qualifiers := policy.Enter(der.Sequence); qualifiers.More(); m++ {
				e.qualifier(qualifiers.Enter(der.Sequence))
			}
		}
		e.Enclose(inner, 2*m)
	}
	e.Enclose(start, 2*n)
}

func (d *Decoder) policies() {
	policies := d.DER.Open(der.Sequence)
	for range d.Groups(2, 1) {
		policy := d.DER.Open(der.Sequence)
		d.identifier(registry.Policies)
		if n := d.Groups(2, 0); n > 0 {
			qualifiers := d.DER.Open(der.Sequence)
			for range n {
				d.qualifier()
			}
			d.DER.Close(qualifiers)
		}
		d.DER.Close(policy)
	}
	d.DER.Close(policies)
}

// PolicyQualifierInfo = ( int / ~oid, text )
//
// The draft does not say which string type an unregistered qualifier has. So
// the Encoder leaves such an extension generic, and the Decoder reads it but
// claims no X.509 form for it.

func (e *Encoder) qualifier(r der.Reader) {
	entry := registry.Qualifiers.ByDER(r.OID())
	if entry == nil {
		r.Fail()
		return
	}
	e.Int(entry.ID)
	if entry.ID == registry.CPS {
		e.Text(r.Bytes(der.IA5String))
	} else {
		notice := r.Enter(der.Sequence)
		e.Text(notice.Bytes(der.UTF8String))
	}
}

func (d *Decoder) qualifier() {
	info := d.DER.Open(der.Sequence)
	switch entry := d.identifier(registry.Qualifiers); {
	case entry == nil:
		d.unregistered = "a policy qualifier is not registered, so its string type is unknown"
		d.DER.Element(der.UTF8String, d.Text())
	case entry.ID == registry.CPS:
		d.IA5(der.IA5String)
	default:
		notice := d.DER.Open(der.Sequence)
		d.DER.Element(der.UTF8String, d.Text())
		d.DER.Close(notice)
	}
	d.DER.Close(info)
}

// PolicyMappings = [ + ( issuerDomainPolicy: int / ~oid, subjectDomainPolicy: int / ~oid ) ]

func (e *Encoder) policyMappings(r *der.Reader) {
	mappings := r.Enter(der.Sequence)
	start, n := e.Mark(), 0
	for ; mappings.More(); n++ {
		mapping := mappings.Enter(der.Sequence)
		e.identifier(registry.Policies, &mapping)
		e.identifier(registry.Policies, &mapping)
	}
	e.Enclose(start, 2*n)
}

func (d *Decoder) policyMappings() {
	mappings := d.DER.Open(der.Sequence)
	for range d.Groups(2, 1) {
		mapping := d.DER.Open(der.Sequence)
		d.identifier(registry.Policies)
		d.identifier(registry.Policies)
		d.DER.Close(mapping)
	}
	d.DER.Close(mappings)
}

// PolicyConstraints = [ requireExplicitPolicy: uint / null, inhibitPolicyMapping: uint / null ]

func (e *Encoder) policyConstraints(r *der.Reader) {
	fields := r.Enter(der.Sequence)
	e.Array(2)
	for field := range der.Tag(2) {
		if fields.Peek(der.Primitive | field) {
			e.Uint(fields.Uint(der.Primitive | field))
		} else {
			e.Null()
		}
	}
}

func (d *Decoder) policyConstraints() {
	fields := d.DER.Open(der.Sequence)
	d.Tuple(2)
	for field := range der.Tag(2) {
		if !d.Null() {
			d.DER.Uint(der.Primitive|field, d.Uint())
		}
	}
	d.DER.Close(fields)
}

// InhibitAnyPolicy = uint

func (e *Encoder) inhibitAnyPolicy(r *der.Reader) { e.Uint(r.Uint(der.Integer)) }

func (d *Decoder) inhibitAnyPolicy() { d.DER.Uint(der.Integer, d.Uint()) }
