package der

import (
	"bytes"
	"testing"

	"golang.org/x/crypto/cryptobyte"
)

func TestEveryHeaderIsReadAsCryptobyteReadsIt(t *testing.T) {
	buffer := bytes.Repeat([]byte{0x81}, 140)
	for header := range 1 << 16 {
		buffer[0], buffer[1] = byte(header>>8), byte(header)
		length := int(buffer[1] & 0x7f)
		for _, size := range []int{1, length + 1, length + 2, len(buffer)} {
			var wantTag Tag
			var want cryptobyte.String
			rest := cryptobyte.String(buffer[:size])
			ok := rest.ReadAnyASN1(&want, &wantTag)

			r := NewReader(buffer[:size])
			tag, got := r.Any()
			if r.OK() != ok || ok && (tag != wantTag || !bytes.Equal(got, want) || len(r.Rest()) != len(rest)) {
				t.Fatalf("%x: got tag %#x, contents %x, %v; want %#x, %x, %v", buffer[:size], tag, got, r.OK(), wantTag, want, ok)
			}
		}
	}
}
