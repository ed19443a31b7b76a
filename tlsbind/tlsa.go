package tlsbind

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/fault"
)

// Usage says which certificate of a chain a record names, and whether the chain
// must also lead to an anchor that the client already trusts (RFC 7218).
type Usage uint8

const (
	PKIXTA Usage = 0 // a CA on a path that is valid without the record
	PKIXEE Usage = 1 // the server's certificate, on such a path
	DANETA Usage = 2 // the trust anchor itself
	DANEEE Usage = 3 // the server's certificate, with no path
)

// MatchingType says how a record holds its certificate.
type MatchingType uint8

const (
	Full   MatchingType = 0
	SHA256 MatchingType = 1
	SHA512 MatchingType = 2
)

const tlsaField = "TLSA record"

// A TLSA is the data of a TLSA record (RFC 6698, section 2). Records with other
// selectors or unassigned numbers are read and written too, since one name may
// have several kinds, but they match nothing.
type TLSA struct {
	Usage        Usage
	Selector     uint8
	MatchingType MatchingType
	Data         []byte
}

// NewTLSA returns the record for a certificate, with the C509 [Selector]. What
// it holds or hashes is the C509CertData, byte string header included, for
// [c509.Draft19], and the array for [c509.Draft21].
func NewTLSA(cert *c509.Certificate, usage Usage, matching MatchingType, f c509.Framing) (TLSA, error) {
	if usage > DANEEE {
		return TLSA{}, fmt.Errorf("TLSA usage %d is not one of 0 to 3", usage)
	}
	data, err := framed(cert, f)
	if err == nil && f != c509.Draft21 {
		data, err = c509.List{cert}.Marshal(f)
	}
	if err != nil {
		return TLSA{}, err
	}
	switch matching {
	case Full:
	case SHA256:
		sum := sha256.Sum256(data)
		data = sum[:]
	case SHA512:
		sum := sha512.Sum512(data)
		data = sum[:]
	default:
		return TLSA{}, fmt.Errorf("%w: TLSA matching type %d", c509.ErrUnsupported, matching)
	}
	return TLSA{usage, Selector, matching, data}.checked()
}

// Matches reports whether the record names cert, in either framing. It
// validates neither a path nor DNSSEC, and the caller picks the certificate of
// the chain that Usage calls for.
func (r TLSA) Matches(cert *c509.Certificate) bool {
	if r.Selector != Selector {
		return false
	}
	for _, f := range []c509.Framing{c509.Draft19, c509.Draft21} {
		if want, err := NewTLSA(cert, r.Usage, r.MatchingType, f); err == nil && bytes.Equal(r.Data, want.Data) {
			return true
		}
	}
	return false
}

// MarshalBinary returns the wire form, the record's RDATA.
func (r TLSA) MarshalBinary() ([]byte, error) {
	if _, err := r.checked(); err != nil {
		return nil, err
	}
	return append([]byte{byte(r.Usage), r.Selector, byte(r.MatchingType)}, r.Data...), nil
}

// UnmarshalBinary reads the wire form. It keeps no reference to data.
func (r *TLSA) UnmarshalBinary(data []byte) error {
	if len(data) < 3 {
		return fault.Malformed(tlsaField, "shorter than its three numbers")
	}
	record, err := TLSA{Usage(data[0]), data[1], MatchingType(data[2]), bytes.Clone(data[3:])}.checked()
	if err == nil {
		*r = record
	}
	return err
}

// String returns the presentation form: "3 2 1 2e587d98...".
func (r TLSA) String() string {
	return fmt.Sprintf("%d %d %d %x", r.Usage, r.Selector, r.MatchingType, r.Data)
}

// MarshalText is String, but refuses a record that could not be read back.
func (r TLSA) MarshalText() ([]byte, error) {
	if _, err := r.checked(); err != nil {
		return nil, err
	}
	return []byte(r.String()), nil
}

// UnmarshalText reads the presentation form: three decimal numbers, then hex in
// either case that white space may divide. The owner name, parentheses and
// comments of a zone file are no part of it.
func (r *TLSA) UnmarshalText(text []byte) error {
	fields := strings.Fields(string(text))
	if len(fields) < 4 {
		return fault.Malformed(tlsaField, "want usage, selector, matching type and data")
	}
	var wire []byte
	for i, name := range []string{"usage", "selector", "matching type"} {
		n, err := strconv.ParseUint(fields[i], 10, 8)
		if err != nil {
			return fault.Malformed(tlsaField, "the %s is not a number from 0 to 255", name)
		}
		wire = append(wire, byte(n))
	}
	wire, err := hex.AppendDecode(wire, []byte(strings.Join(fields[3:], "")))
	if err != nil {
		return fault.Malformed(tlsaField, "the data is not whole bytes of hex")
	}
	return r.UnmarshalBinary(wire)
}

// checked returns r if its data has a length that the record can have.
func (r TLSA) checked() (TLSA, error) {
	const maxData = max16 - 3 // RDLENGTH covers the three numbers too
	switch n := len(r.Data); {
	case n == 0:
		return TLSA{}, fault.Malformed(tlsaField, "no data")
	case n > maxData:
		return TLSA{}, &c509.LimitError{What: "bytes of TLSA data", Max: maxData}
	case r.MatchingType == SHA256 && n != sha256.Size, r.MatchingType == SHA512 && n != sha512.Size:
		return TLSA{}, fault.Malformed(tlsaField, "%d bytes are no hash of matching type %d", n, r.MatchingType)
	}
	return r, nil
}
