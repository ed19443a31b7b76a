package tlsbind

import (
	"bytes"
	"errors"
	"testing"

	"github.com/goc509/go-c509/c509"
)

// wrappedIssuer holds the issuer of example A.1, the CBOR text "RFC test CA".
const wrappedIssuer = "301c 311a 3018 0608 2b06010505071902 040c 6b 5246432074657374204341"

func TestNameIsWrappedAsInSection38(t *testing.T) {
	for want, name := range map[string]c509.Name{
		wrappedIssuer: reencoded.Issuer(),
		"3019 3117 3015 0608 2b06010505071902 0409 d830 46 0123456789ab": native.Subject(),
	} {
		if got := must(WrapName(name)); !bytes.Equal(got, wire(t, want)) {
			t.Errorf("wrote %x, want %s", got, want)
		}
		if got := must(UnwrapName(wire(t, want))); !got.Equal(name) {
			t.Errorf("read %v, want %v", got, name)
		}
	}
}

func TestOrdinaryNamesAreToldFromMalformedOnes(t *testing.T) {
	const cn, wrapped = "3008 0603550403 0c0141", "300e 0608 2b06010505071902 0402 6178"
	for s, want := range map[string]error{
		"3012 3110" + wrapped:               nil,
		"3000":                              ErrNotWrapped,
		"300c 310a" + cn:                    ErrNotWrapped,
		"":                                  c509.ErrMalformed,
		"3012 3110" + wrapped + "00":        c509.ErrMalformed,
		"3014 3100 3110" + wrapped:          c509.ErrMalformed,
		"301c 311a" + cn + wrapped:          c509.ErrMalformed,
		"301e 310a" + cn + "3110" + wrapped: c509.ErrMalformed,
		"3012 3110 300e 0608 2b06010505071902 0c02 6178": c509.ErrMalformed,
		"3012 3110 300e 0608 2b06010505071902 0402 6278": c509.ErrMalformed,
		"3010 310e 300c 0608 2b06010505071902 0400":      c509.ErrMalformed,
	} {
		if _, err := UnwrapName(wire(t, s)); !errors.Is(err, want) {
			t.Errorf("%q: %v, want %v", s, err, want)
		}
	}
}
