package draft2021

import (
	"bytes"
	"crypto/x509"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// A table maps integers to the contents of an OID, or to a whole
// AlgorithmIdentifier.
type table map[int64][]byte

func (t table) find(data []byte) (id int64, ok bool) {
	for id, entry := range t {
		if bytes.Equal(entry, data) {
			return id, true
		}
	}
	return 0, false
}

const commonName = 1

// Section 9.2.
var attributes = table{
	1: oid("2.5.4.3"), 2: oid("2.5.4.4"), 3: oid("2.5.4.5"), 4: oid("2.5.4.6"),
	5: oid("2.5.4.7"), 6: oid("2.5.4.8"), 7: oid("2.5.4.9"), 8: oid("2.5.4.10"),
	9: oid("2.5.4.11"), 10: oid("2.5.4.12"), 11: oid("2.5.4.17"), 12: oid("2.5.4.42"),
	13: oid("2.5.4.43"), 14: oid("2.5.4.44"), 15: oid("2.5.4.46"), 16: oid("2.5.4.65"),
	17: oid("2.5.4.97"),
}

// The extensions that have a compact form.
const (
	subjectKeyID = iota
	keyUsage
	subjectAltName
	basicConstraints
	distributionPoints
	certificatePolicies
	authorityKeyID
	extKeyUsage
	authorityInfoAccess
	timestampList
)

// Section 9.3.
var extensions = table{
	subjectKeyID:        oid("2.5.29.14"),
	keyUsage:            oid("2.5.29.15"),
	subjectAltName:      oid("2.5.29.17"),
	basicConstraints:    oid("2.5.29.19"),
	distributionPoints:  oid("2.5.29.31"),
	certificatePolicies: oid("2.5.29.32"),
	authorityKeyID:      oid("2.5.29.35"),
	extKeyUsage:         oid("2.5.29.37"),
	authorityInfoAccess: oid("1.3.6.1.5.5.7.1.1"),
	timestampList:       oid("1.3.6.1.4.1.11129.2.4.2"),

	24: oid("2.5.29.9"), 25: oid("2.5.29.18"), 26: oid("2.5.29.30"), 27: oid("2.5.29.33"),
	28: oid("2.5.29.36"), 29: oid("2.5.29.46"), 30: oid("2.5.29.54"), 31: oid("1.3.6.1.5.5.7.1.11"),
}

// Section 9.4.
var purposes = table{
	1: oid("1.3.6.1.5.5.7.3.1"), 2: oid("1.3.6.1.5.5.7.3.2"), 3: oid("1.3.6.1.5.5.7.3.3"),
	4: oid("1.3.6.1.5.5.7.3.4"), 8: oid("1.3.6.1.5.5.7.3.8"), 9: oid("1.3.6.1.5.5.7.3.9"),
}

// Section 3.3.
var accessMethods = table{1: oid("1.3.6.1.5.5.7.48.1"), 2: oid("1.3.6.1.5.5.7.48.2")}

// The draft has no registry of policies, but A.3.1 and A.4.1 use these two.
var policies = table{1: oid("2.23.140.1.2.1"), 2: oid("2.23.140.1.2.2")}

var (
	hashSig = algorithm("1.2.840.113549.1.9.16.3.17")
	xmss    = algorithm("0.4.0.127.0.15.1.1.13.0")
	xmssMT  = algorithm("0.4.0.127.0.15.1.1.14.0")
)

// Section 9.6.
var signatures = keep(registry.Signatures, table{42: hashSig, 43: xmss, 44: xmssMT},
	-256, -255, 0, 1, 2, 3, 4, 12, 13, 23, 24, 25, 26, 27, 28, 29, 30)

// exampleAlgorithm is the signature algorithm that A.1.2 was signed with.
const exampleAlgorithm = 6

// Section 9.7.
var keys = keep(registry.Keys,
	table{10: algorithm("1.3.101.112"), 11: algorithm("1.3.101.113"), 16: hashSig, 17: xmss, 18: xmssMT},
	0, 1, 2, 3, 8, 9)

var (
	rsaEncryption      = oid("1.2.840.113549.1.1.1")
	ecPublicKey        = oid("1.2.840.10045.2.1")
	ecdsaArc           = oid("1.2.840.10045.4")
	cpsQualifier       = oid("1.3.6.1.5.5.7.2.1")
	hardwareModuleName = oid("1.3.6.1.5.5.7.8.4")
)

// keep adds to t the rows whose integers C509 has left as they were.
func keep(current *registry.Table, t table, ids ...int64) table {
	for _, id := range ids {
		t[id] = current.ByID(id).DER
	}
	return t
}

func algorithm(dotted string) []byte { return der.Wrap(der.Sequence, der.Wrap(der.OID, oid(dotted))) }

// oid returns the DER contents of a dotted OID in the source.
func oid(dotted string) []byte {
	parsed, err := x509.ParseOID(dotted)
	if err != nil {
		panic("draft2021: bad OID " + dotted)
	}
	return registry.Contents(parsed)
}
