package transcode

import (
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// The value of each registered extension has a compact form (section 3.3).
// These are switches because a table of methods would move every Decoder to
// the heap.

func (e *Encoder) compactForm(id int64, r *der.Reader) {
	switch id {
	case registry.SubjectKeyIdentifier:
		e.subjectKeyID(r)
	case registry.KeyUsage:
		e.keyUsage(r)
	case registry.SubjectAltName, registry.IssuerAltName:
		e.altName(r)
	case registry.BasicConstraints:
		e.basicConstraints(r)
	case registry.CRLDistributionPoints, registry.FreshestCRL:
		e.distributionPoints(r)
	case registry.CertificatePolicies:
		e.policies(r)
	case registry.AuthorityKeyIdentifier:
		e.authorityKeyID(r)
	case registry.ExtKeyUsage:
		e.extKeyUsage(r)
	case registry.AuthorityInfoAccess, registry.SubjectInfoAccess:
		e.infoAccess(r)
	case registry.SubjectDirectoryAttributes:
		e.directoryAttributes(r)
	case registry.NameConstraints:
		e.nameConstraints(r)
	case registry.PolicyMappings:
		e.policyMappings(r)
	case registry.PolicyConstraints:
		e.policyConstraints(r)
	case registry.InhibitAnyPolicy:
		e.inhibitAnyPolicy(r)
	case registry.IPAddrBlocks, registry.IPAddrBlocksV2:
		e.ipAddrBlocks(r)
	case registry.ASIdentifiers, registry.ASIdentifiersV2:
		e.asIdentifiers(r)
	case registry.OCSPNoCheck:
		e.ocspNoCheck(r)
	case registry.TLSFeatures:
		e.tlsFeatures(r)
	default:
		r.Fail()
	}
}

func (d *Decoder) compactForm(id int64) {
	switch id {
	case registry.SubjectKeyIdentifier:
		d.subjectKeyID()
	case registry.KeyUsage:
		d.keyUsage()
	case registry.SubjectAltName, registry.IssuerAltName:
		d.altName()
	case registry.BasicConstraints:
		d.basicConstraints()
	case registry.CRLDistributionPoints, registry.FreshestCRL:
		d.distributionPoints()
	case registry.CertificatePolicies:
		d.policies()
	case registry.AuthorityKeyIdentifier:
		d.authorityKeyID()
	case registry.ExtKeyUsage:
		d.extKeyUsage()
	case registry.AuthorityInfoAccess, registry.SubjectInfoAccess:
		d.infoAccess()
	case registry.SubjectDirectoryAttributes:
		d.directoryAttributes()
	case registry.NameConstraints:
		d.nameConstraints()
	case registry.PolicyMappings:
		d.policyMappings()
	case registry.PolicyConstraints:
		d.policyConstraints()
	case registry.InhibitAnyPolicy:
		d.inhibitAnyPolicy()
	case registry.IPAddrBlocks, registry.IPAddrBlocksV2:
		d.ipAddrBlocks()
	case registry.ASIdentifiers, registry.ASIdentifiersV2:
		d.asIdentifiers()
	case registry.OCSPNoCheck:
		d.ocspNoCheck()
	case registry.TLSFeatures:
		d.tlsFeatures()
	default:
		d.Failf("the extension has no compact form")
	}
}
