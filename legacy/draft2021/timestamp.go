package draft2021

import (
	"math"

	"golang.org/x/crypto/cryptobyte"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// SignedCertificateTimestampList = [ + ( logID: bytes, uint, 1, signature: bytes ) ]
//
// Only A.4.1 shows this form, so it holds only what that example has: version 1
// of RFC 6962, section 3.2, not before notBefore, without extensions, and signed
// by ECDSA with SHA-256.

const (
	logIDSize          = 32
	timestampAlgorithm = 1
	tlsECDSAWithSHA256 = 0x0403
)

// timestamps skips the fixed fields. A list that differs in them is not restored.
func (e *encoder) timestamps(data cryptobyte.String) bool {
	var list cryptobyte.String
	if !data.ReadUint16LengthPrefixed(&list) {
		return false
	}
	start, n := e.Mark(), 0
	for ; !list.Empty(); n++ {
		var entry, signature cryptobyte.String
		var logID []byte
		var milliseconds uint64
		if !list.ReadUint16LengthPrefixed(&entry) || !entry.Skip(1) || !entry.ReadBytes(&logID, logIDSize) ||
			!entry.ReadUint64(&milliseconds) || !entry.Skip(4) || !entry.ReadUint16LengthPrefixed(&signature) {
			return false
		}
		e.Bytes(logID)
		e.Uint(milliseconds - 1000*uint64(e.notBefore))
		e.Int(timestampAlgorithm)
		e.signature(signatures[registry.ECDSAWithSHA256], signature)
	}
	e.Enclose(start, 4*n)
	return true
}

func (d *decoder) timestamps() {
	var b cryptobyte.Builder
	b.AddUint16LengthPrefixed(func(list *cryptobyte.Builder) {
		for n := d.Groups(4, 1); n > 0 && d.Err() == nil; n-- {
			list.AddUint16LengthPrefixed(d.timestamp)
		}
	})
	list, err := b.Bytes()
	if err != nil {
		d.Failf("the list of timestamps is over 65535 bytes")
	}
	d.DER.Element(der.OctetString, list)
}

func (d *decoder) timestamp(b *cryptobyte.Builder) {
	logID := d.Bytes()
	if len(logID) != logIDSize {
		d.Failf("a log's identifier has %d bytes, not %d", logIDSize, len(logID))
	}
	base, offset := 1000*uint64(d.notBefore), d.Uint()
	if offset > math.MaxUint64-base {
		d.Failf("the timestamp does not fit 64 bits")
	}
	if id := d.Int(); id != timestampAlgorithm {
		d.Failf("the 2021 draft does not define the algorithm %d for a timestamp", id)
	}
	outer := d.DER
	d.DER = der.Writer{}
	d.signature(signatures[registry.ECDSAWithSHA256])
	signature := d.DER.Out
	d.DER = outer

	b.AddUint8(0) // version 1
	b.AddBytes(logID)
	b.AddUint64(base + offset)
	b.AddUint16(0) // no extensions
	b.AddUint16(tlsECDSAWithSHA256)
	b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(signature) })
}
