package transcode

import (
	"encoding/hex"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
)

// SpecialText = text / bytes / #6.48(bytes) (section 3.1.4)

const tagMAC = 48

// SpecialText writes text in the shortest form that restores it.
func (e *Encoder) SpecialText(text []byte) {
	switch {
	case isHex(text):
		e.Head(cursor.Bytes, uint64(len(text)/2))
		e.Writer, _ = hex.AppendDecode(e.Writer, text)
	case isEUI64(text):
		e.Head(cursor.Tag, tagMAC)
		e.Bytes(packEUI64(make([]byte, 0, 8), text))
	default:
		e.Text(text)
	}
}

// packedText reads the bytes or tag form of SpecialText. In a native object
// these need not be the shortest form of any text.
func (d *Decoder) packedText(tag der.Tag) {
	mark := d.DER.Open(tag)
	switch d.Peek() {
	case cursor.Bytes:
		b := d.Bytes()
		if len(b) == 0 && !d.Native {
			d.Failf("empty text must be written as text")
		}
		if !d.DER.Discard {
			d.DER.Out = hex.AppendEncode(d.DER.Out, b)
		}
	case cursor.Tag:
		d.macAddress()
	default:
		d.Text() // fails, and names what it found
	}
	d.DER.Close(mark)
}

func (d *Decoder) macAddress() {
	if tag := d.Tag(); tag != tagMAC {
		d.Failf("want tag 48, found tag %d", tag)
	}
	address := d.Bytes()
	switch {
	case len(address) == 6:
	case len(address) != 8:
		d.Failf("a MAC address has 6 or 8 bytes, not %d", len(address))
	case wrapsEUI48(address) && !d.Native:
		d.Failf("an address with FF-FE in the middle must be written as 6 bytes")
	}
	if !d.DER.Discard {
		d.DER.Out = AppendEUI64(d.DER.Out, address)
	}
}

func isHex(text []byte) bool {
	for _, c := range text {
		if !isHexDigit(c, 'a') {
			return false
		}
	}
	return len(text) >= 2 && len(text)%2 == 0
}

func isHexDigit(c, ten byte) bool { return c-'0' < 10 || c-ten < 6 }
