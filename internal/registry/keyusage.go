package registry

import (
	"crypto/x509"
	"fmt"
	"strings"
)

// KeyUsages are the named bits of keyUsage (RFC 5280, section 4.2.1.3), in order.
var KeyUsages = []string{
	"digitalSignature", "nonRepudiation", "keyEncipherment", "dataEncipherment", "keyAgreement",
	"keyCertSign", "cRLSign", "encipherOnly", "decipherOnly",
}

// DescribeKeyUsage lists the names of the bits in usage.
func DescribeKeyUsage(usage x509.KeyUsage) string {
	var names []string
	for bit := range 31 {
		if usage>>bit&1 == 0 {
			continue
		}
		if bit < len(KeyUsages) {
			names = append(names, KeyUsages[bit])
		} else {
			names = append(names, fmt.Sprintf("bit %d", bit))
		}
	}
	return strings.Join(names, ", ")
}
