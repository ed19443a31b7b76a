package draft2021

import (
	"bytes"

	"github.com/goc509/go-c509/internal/curve"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// subjectPublicKey (section 3.2.1)

// The first byte of a point that DER has compressed too. 02 and 03 mark one that
// DER has whole, which is the reverse of C509.
const (
	keptEven = 0xfe
	keptOdd  = 0xfd
)

func (e *encoder) publicKey(r *der.Reader) {
	info := r.Enter(der.Sequence)
	identifier, key := info.Element(der.Sequence), e.Octets(&info, "public key")
	if !info.End() {
		return
	}
	e.algorithm(keys, identifier)
	switch oid, _, _ := registry.SplitAlgorithm(identifier); {
	case bytes.Equal(oid, rsaEncryption):
		e.RSAKey(key)
	case bytes.Equal(oid, ecPublicKey):
		e.point(curveOf(identifier), key)
	default:
		e.Bytes(key)
	}
}

func (d *decoder) publicKey() {
	identifier := d.algorithm(keys)
	info := d.DER.Open(der.Sequence)
	d.DER.Raw(identifier...)
	switch oid, _, _ := registry.SplitAlgorithm(identifier); {
	case bytes.Equal(oid, rsaEncryption):
		d.within(der.BitString, func() {
			d.DER.Raw(0)
			d.RSAKey()
		})
	case bytes.Equal(oid, ecPublicKey):
		d.DER.Octets(d.point(curveOf(identifier)))
	default:
		d.DER.Octets(d.Bytes())
	}
	d.DER.Close(info)
}

// curveOf returns nil for a curve that this module has no arithmetic for.
func curveOf(identifier []byte) *curve.Curve {
	if entry := registry.Keys.ByDER(identifier); entry != nil {
		return curve.ByID(entry.ID)
	}
	return nil
}

func (e *encoder) point(c *curve.Curve, point []byte) {
	switch {
	case len(point) < 2 || point[0] < 2 || point[0] > 4:
		e.Refuse("bad-public-key", "the elliptic curve point is neither compressed nor uncompressed")
	case point[0] != 4:
		e.Bytes(append([]byte{keptEven - point[0]&1}, point[1:]...))
	case e.Uncompressed:
		e.Bytes(point)
	case c == nil:
		e.Refuse("unknown-curve", "a point on this curve cannot be decompressed, so it can only be written uncompressed")
	case !c.Contains(point):
		e.Refuse("bad-public-key", "the point is not on its curve")
	default:
		e.Bytes(append([]byte{2 + point[len(point)-1]&1}, point[1:1+c.Size]...))
	}
}

func (d *decoder) point(c *curve.Curve) []byte {
	point := d.Bytes()
	if len(point) < 2 {
		d.Failf("the point is too short")
		return nil
	}
	switch prefix, x := point[0], point[1:]; {
	case prefix == 4:
		return point
	case prefix != 2 && prefix != 3 && prefix != keptEven && prefix != keptOdd:
		d.Failf("a point cannot start with %02X", prefix)
	case c != nil && len(x) != c.Size:
		d.Failf("a compressed point on this curve has %d bytes, not %d", 1+c.Size, len(point))
	case prefix >= keptOdd:
		return append([]byte{2 + prefix&1}, x...)
	case c == nil:
		d.Failf("a point on this curve cannot be decompressed")
	default:
		if whole := c.Decompress(x, prefix == 3); whole != nil {
			return whole
		}
		d.Failf("the point is not on its curve")
	}
	return nil
}

// issuerSignatureValue (section 3.2.2)

func isECDSA(identifier []byte) bool {
	oid, _, _ := registry.SplitAlgorithm(identifier)
	id, registered := signatures.find(identifier)
	return bytes.HasPrefix(oid, ecdsaArc) || registered && registry.IsFixedWidth(id)
}

// signature pads r and s to each other's length, not to the curve's as C509 does.
func (e *encoder) signature(identifier, signature []byte) {
	if !isECDSA(identifier) {
		e.Bytes(signature)
	} else if r, s, ok := der.ParseECDSA(signature); ok {
		e.Bytes(der.FixedECDSA(r, s, max(len(r), len(s))))
	} else {
		e.Refuse("bad-signature", "the signature is not two non-negative DER integers")
	}
}

func (d *decoder) signature(identifier []byte) {
	switch signature := d.Bytes(); {
	case !isECDSA(identifier):
		d.DER.Raw(signature...)
	case len(signature)%2 != 0:
		d.Failf("r and s cannot share %d bytes equally", len(signature))
	case len(signature) > 0 && signature[0] == 0 && signature[len(signature)/2] == 0:
		d.Failf("only the shorter of r and s may be padded")
	default:
		d.DER.ECDSA(signature)
	}
}
