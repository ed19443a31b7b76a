package c509_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/testenv"
)

func TestRealCertificatesComeBackExactlyOrAreRefused(t *testing.T) {
	var exact, refused, samePeer int
	for _, item := range testenv.Certificates(t) {
		cert, err := c509.FromDER(item.DER)
		if item.Expressible == "no" {
			if e, ok := errors.AsType[*c509.ConvertError](err); !ok || e.Reason != item.Reason {
				t.Errorf("%v: got %v, want the reason %s", item, err, item.Reason)
			}
			refused++
			continue
		}
		if err != nil {
			t.Errorf("%v: %v", item, err)
			continue
		}
		parsed, err := c509.Parse(cert.Bytes(c509.Draft19))
		if err != nil {
			t.Fatalf("%v: %v", item, err)
		}
		if der, err := parsed.DER(); err != nil || !bytes.Equal(der, item.DER) {
			t.Errorf("%v: the DER is not restored: %v", item, err)
		}
		exact++
		if got := cert.Bytes(c509.Draft21); item.Peer != nil && !bytes.Equal(got, item.Peer) {
			ours, _ := cbor.Diagnose(got)
			theirs, _ := cbor.Diagnose(item.Peer)
			t.Errorf("%v:\n ours   %s\n theirs %s", item, ours, theirs)
		} else if item.Peer != nil {
			samePeer++
		}
	}
	if exact != 2110 || refused != 17 || samePeer != 2102 {
		t.Errorf("%d exact, %d refused, %d equal to Bouncy Castle; want 2110, 17 and 2102", exact, refused, samePeer)
	}
}
