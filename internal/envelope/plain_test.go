package envelope

import (
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"
)

// nearby calls f with each seed, each of its prefixes and every change of one of
// its bytes. f reports whether the short cut applied, as it must to a seed.
func nearby(t *testing.T, f func([]byte) bool, seeds ...string) {
	for _, seed := range seeds {
		data, err := hex.DecodeString(seed)
		if err != nil || !f(data) {
			t.Errorf("%s does not take the short cut (%v)", seed, err)
		}
		for i := range data {
			f(data[:i])
			for b := range 256 {
				changed := slices.Clone(data)
				changed[i] = byte(b)
				f(changed)
			}
		}
	}
}

func TestPlainBucketsAreThoseOfGoCOSE(t *testing.T) {
	nearby(t, func(data []byte) bool {
		wrapped, _ := cbor.Marshal(data)
		var protected cose.ProtectedHeader
		var unprotected cose.UnprotectedHeader
		if got, ok := plainBucket(data, false); ok && (unprotected.UnmarshalCBOR(data) != nil || !reflect.DeepEqual(got, map[any]any(unprotected))) {
			t.Errorf("unprotected %x: got %#v, want %#v", data, got, unprotected)
		}
		got, ok := plainBucket(data, true)
		if ok && (protected.UnmarshalCBOR(wrapped) != nil || !reflect.DeepEqual(got, map[any]any(protected))) {
			t.Errorf("protected %x: got %#v, want %#v", data, got, protected)
		}
		return ok
	}, "a0", "a201261819824101420203", "a30440168220410118184107", "a2013901000441ff", "a1168120", "a1011b7fffffffffffffff", "a1013b7ffffffffffffffe")
}

func TestPlainArraysAreThoseOfTheGeneralDecoder(t *testing.T) {
	nearby(t, func(data []byte) bool {
		var want []cbor.RawMessage
		got, ok := plainArray(data)
		if ok && (Unmarshal("", data, &want) != nil || !reflect.DeepEqual(got, want)) {
			t.Errorf("%x: got %x, want %x", data, got, want)
		}
		return ok
	}, "80", "8443a10126a10441014101420203", "8540a0f640818340a040", "8219d9f7816161", "8181818181818181818181818181818100")
}

func TestPlainBytesAreThoseOfTheGeneralDecoder(t *testing.T) {
	nearby(t, func(data []byte) bool {
		var want []byte
		got, ok := plainBytes(data)
		if ok && (Unmarshal("", data, &want) != nil || !reflect.DeepEqual(got, want)) {
			t.Errorf("%x: got %#v, want %#v", data, got, want)
		}
		return ok
	}, "40", "4101", "5818"+strings.Repeat("07", 24))
}
