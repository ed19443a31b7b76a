package tlsbind

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/goc509/go-c509/c509"
)

// From openssl dgst, over 58 8c or 8b followed by the type 3 form of example A.1.
const (
	sha256Draft19 = "2e587d985d42e6808955b336ff20ee1a44ca21be3494c0d623facd9d69173a72"
	sha256Draft21 = "e3671e8b64ac67e727d3d39fcf6be0310a4ff4ff81221e2429abc1015b6e4c31"
	sha512Draft19 = "4c3693e3a7b805d91016ef51c04f06c23fbd886376a94898f252d50e7bcb5879d648fc56c747f3d84330490f8ad807b800da2cd7849bff81c0ba4fa8e13067d1"
	sha512Draft21 = "a3280f61d876e7104578719867b018a727049234fb027a92e64c2fa77375bcc224df067dacd886d1c2a579c34a016f4d4324d63f2e384390f8bbc42e7c4f8be2"
)

func TestRecordsHaveTheExpectedFormsAndMatch(t *testing.T) {
	for f, cases := range map[c509.Framing][]string{
		c509.Draft19: {"588c R", sha256Draft19, sha512Draft19},
		c509.Draft21: {"8b R", sha256Draft21, sha512Draft21},
	} {
		for matching, data := range cases {
			binary := wire(t, fmt.Sprintf("03 02 %02x %s", matching, data))
			text := fmt.Sprintf("3 2 %d %x", matching, binary[3:])
			r := must(NewTLSA(reencoded, DANEEE, MatchingType(matching), f))
			if !bytes.Equal(must(r.MarshalBinary()), binary) || string(must(r.MarshalText())) != text {
				t.Errorf("wrote %v, want %s", r, text)
			}
			var read [3]TLSA
			err := errors.Join(
				read[0].UnmarshalBinary(binary),
				read[1].UnmarshalText([]byte(text)),
				read[2].UnmarshalText(fmt.Appendf(nil, " 03\t2 %d %X\n % x\n", matching, binary[3:9], binary[9:])))
			clear(binary)
			if err != nil || !reflect.DeepEqual(read, [3]TLSA{r, r, r}) {
				t.Errorf("read %s as %v, %v", text, read, err)
			}
			if !r.Matches(reencoded) || r.Matches(native) || r.Matches(nil) {
				t.Errorf("%s does not match its certificate alone", text)
			}
		}
	}
}

func TestOtherRecordsAreReadButMatchNothing(t *testing.T) {
	for _, s := range []string{"030001" + sha256Draft19, "040201" + sha256Draft19, "030203" + sha256Draft19, "030200" + sha256Draft19, "030200 R"} {
		var r TLSA
		if err := r.UnmarshalBinary(wire(t, s)); err != nil || r.Matches(reencoded) {
			t.Errorf("%s: match %t, %v", s, r.Matches(reencoded), err)
		}
	}
}

func TestMalformedRecordsAreRefused(t *testing.T) {
	for _, s := range []string{"", "3 2 0", "256 2 0 00", "3 -2 0 00", "3 2 x 00", "3 2 0 0", "3 2 0 0g", "3 2 1 00", "3 2 2 " + sha256Draft19} {
		var r TLSA
		if err := r.UnmarshalText([]byte(s)); !errors.Is(err, c509.ErrMalformed) || r.Data != nil {
			t.Errorf("%q: %v, %v", s, r, err)
		}
	}
}

func TestUnusableRecordsAreNotMade(t *testing.T) {
	for name, err := range map[string]error{
		"nil certificate":  errOf(NewTLSA(nil, DANEEE, SHA256, c509.Draft19)),
		"zero certificate": errOf(NewTLSA(new(c509.Certificate), DANEEE, SHA256, c509.Draft21)),
		"usage":            errOf(NewTLSA(native, 4, SHA256, c509.Draft19)),
		"matching type":    errOf(NewTLSA(native, DANEEE, 3, c509.Draft19)),
		"no data":          errOf(TLSA{}.MarshalText()),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
