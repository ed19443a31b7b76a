package transcode

import "encoding/hex"

// An EUI-64 is spelled as in RFC 7925, section 4.4.2. One that was made from a
// 48-bit address has FF-FE in the middle, which every draft leaves out.

const eui64Size = len("01-23-45-FF-FE-67-89-AB")

// PackEUI64 returns the 6 or 8 bytes that restore text, or nil if none do.
func PackEUI64(text []byte) []byte {
	if !isEUI64(text) {
		return nil
	}
	return packEUI64(nil, text)
}

// packEUI64 is given an empty buffer, and text that isEUI64.
func packEUI64(address, text []byte) []byte {
	for i := 0; i < len(text); i += 3 {
		address, _ = hex.AppendDecode(address, text[i:i+2])
	}
	if wrapsEUI48(address) {
		return append(address[:3], address[5:]...)
	}
	return address
}

// AppendEUI64 appends the text of an address of 6 or 8 bytes.
func AppendEUI64(text, address []byte) []byte {
	if a := address; len(a) == 6 {
		address = []byte{a[0], a[1], a[2], 0xff, 0xfe, a[3], a[4], a[5]}
	}
	const digits = "0123456789ABCDEF"
	for i, b := range address {
		if i > 0 {
			text = append(text, '-')
		}
		text = append(text, digits[b>>4], digits[b&15])
	}
	return text
}

func wrapsEUI48(address []byte) bool { return address[3] == 0xff && address[4] == 0xfe }

func isEUI64(text []byte) bool {
	if len(text) != eui64Size {
		return false
	}
	for i, c := range text {
		if i%3 == 2 && c != '-' || i%3 != 2 && !isHexDigit(c, 'A') {
			return false
		}
	}
	return true
}
