package tlsbind

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/vectors"
)

func FuzzMessagesNamesAndRecordsKeepTheirBytes(f *testing.F) {
	cert := must(c509.Parse(vectors.Draft19()[0].Native))
	for _, framing := range []c509.Framing{c509.Draft19, c509.Draft21} {
		f.Add(must(Certificate12{Chain: c509.List{cert, cert}}.Marshal(framing)))
		f.Add(must(Certificate13{RequestContext: []byte{1}, Entries: []Entry{{cert, []Extension{{5, []byte{1}}, {18, nil}}}}}.Marshal(framing)))
	}
	record := must(NewTLSA(cert, DANEEE, SHA256, c509.Draft19))
	f.Add(must(record.MarshalBinary()))
	f.Add(must(record.MarshalText()))
	f.Add(must(WrapName(cert.Issuer())))
	f.Fuzz(func(t *testing.T, data []byte) {
		accepted := func(err error) bool {
			if err != nil && !errors.Is(err, c509.ErrMalformed) && !errors.Is(err, c509.ErrLimit) && !errors.Is(err, ErrNotWrapped) {
				t.Errorf("a refusal without a documented cause: %v", err)
			}
			return err == nil
		}
		// A message may mix framings, and then lies strictly between the two in length.
		wantMessage := func(marshal func(c509.Framing) ([]byte, error)) {
			short, long := must(marshal(c509.Draft19)), must(marshal(c509.Draft21))
			if mixed := len(short) < len(data) && len(data) < len(long); !mixed && !bytes.Equal(short, data) && !bytes.Equal(long, data) {
				t.Errorf("written as %x or %x", short, long)
			}
		}
		if m, err := ParseCertificate12(data); accepted(err) {
			wantMessage(m.Marshal)
		}
		if m, err := ParseCertificate13(data); accepted(err) {
			wantMessage(m.Marshal)
		}
		if name, err := UnwrapName(data); accepted(err) && !bytes.Equal(must(WrapName(name)), data) {
			t.Errorf("%v is wrapped differently", name)
		}
		var binary, text TLSA
		if accepted(binary.UnmarshalBinary(data)) && !slices.Equal(must(binary.MarshalBinary()), data) {
			t.Errorf("%v is written differently", binary)
		}
		accepted(text.UnmarshalText(data))
		for _, r := range []TLSA{binary, text} {
			var again TLSA
			if r.Data != nil && (again.UnmarshalText(must(r.MarshalText())) != nil || !reflect.DeepEqual(again, r)) {
				t.Errorf("%v reads back as %v", r, again)
			}
		}
	})
}
