package c509

import (
	"crypto/x509"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/goc509/go-c509/internal/fault"
)

// ParseGeneralName is the inverse of [GeneralName.String] for the names that
// start with DNS:, IP:, email:, URI:, MAC:, RID: or dirName:, in any case. It
// takes only names that a new certificate can hold as alternative names.
func ParseGeneralName(s string) (GeneralName, error) {
	prefix, value, found := strings.Cut(s, ":")
	for _, kind := range [...]NameKind{DNSName, IPAddress, EmailAddress, URI, MACAddress, RegisteredID, DirectoryName} {
		if !found || !strings.EqualFold(prefix, kind.String()) {
			continue
		}
		g, err := parseNameValue(kind, value)
		if err == nil {
			_, err = g.encode()
		}
		if err != nil {
			return GeneralName{}, err
		}
		return g, nil
	}
	return GeneralName{}, fault.Malformed("alternative name", "%q does not start with DNS:, IP:, email:, URI:, MAC:, RID: or dirName:", s)
}

func parseNameValue(kind NameKind, value string) (g GeneralName, err error) {
	g.Kind = kind
	var want string
	switch kind {
	case DirectoryName:
		g.Name, err = ParseName(value)
		return g, err
	case IPAddress:
		want = "an IPv4 or IPv6 address without a zone"
		if address, err := netip.ParseAddr(value); err == nil && address.Zone() == "" {
			g.Bytes = address.AsSlice()
			return g, nil
		}
	case MACAddress:
		want = "a MAC address such as 00:00:5e:00:53:01"
		if g.Bytes, err = net.ParseMAC(value); err == nil {
			return g, nil
		}
	case RegisteredID:
		want = "a dotted OID"
		if g.OID, err = x509.ParseOID(value); err == nil {
			return g, nil
		}
	default:
		want = "text with a backslash before each quote and backslash"
		if g.Text, err = strconv.Unquote(`"` + value + `"`); err == nil {
			return g, nil
		}
	}
	return g, fault.Malformed("alternative name", "%q is not %s", value, want)
}
