package headers

import (
	"encoding/hex"
	"reflect"
	"slices"
	"testing"

	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/internal/envelope"
)

func TestPlainBucketsAreThoseOfTheGeneralDecoder(t *testing.T) {
	for _, seed := range []string{"a201261819824101420203", "a304401682204101381d6161", "a20119d9f720f6", "a101" + "818181818181818181818181818181" + "00"} {
		data, _ := hex.DecodeString(seed)
		if !(bucket{}).readPlain(data) {
			t.Errorf("%s does not take the short cut", seed)
		}
		for i := range 256 * len(data) {
			changed := slices.Clone(data)
			changed[i/256] = byte(i)
			var want bucket
			if got := (bucket{}); got.readPlain(changed) && (envelope.Unmarshal("", changed, &want) != nil || !reflect.DeepEqual(got, want)) {
				t.Errorf("%x: got %x, want %x", changed, got, want)
			}
		}
	}
}

func TestReferencesShareNoMemoryWithTheHeaders(t *testing.T) {
	h := cose.Headers{RawUnprotected: []byte{0xa1, 4, 0x41, 7}}
	refs, err := Get(&h)
	clear(h.RawUnprotected)
	if err != nil || !slices.Equal(refs.KeyID, []byte{7}) {
		t.Errorf("got the kid %x, %v", refs.KeyID, err)
	}
}
