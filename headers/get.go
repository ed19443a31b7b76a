package headers

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/internal/envelope"
	"github.com/goc509/go-c509/internal/fault"
)

// References are the ways in which one set of headers names a certificate. A
// parameter that is absent is nil or empty.
type References struct {
	Chain      c509.List      // c5c: the leaf first
	Bag        c509.List      // c5b: in no order
	Thumbprint *certhash.Hash // c5t
	URI        string         // c5u
	KeyID      []byte         // kid

	// Protected says which of them are in the protected bucket.
	Protected struct{ Chain, Bag, Thumbprint, URI, KeyID bool }
	// Critical lists the critical labels that are left for someone else to handle.
	Critical []Label
}

// labels says where the parts of References are. Zero is a part with no label.
type labels struct{ chain, bag, thumbprint, uri, keyID int64 }

// Get returns c5c, c5b, c5t, c5u and kid. It refuses a malformed value, and any
// label that stands in both buckets.
func Get(h *cose.Headers) (References, error) {
	return get(h, labels{LabelChain, LabelBag, LabelThumbprint, LabelURI, cose.HeaderLabelKeyID})
}

// GetSender is Get for c5c-sender, c5t-sender and c5u-sender, with the static
// key id of RFC 9053 as the KeyID.
func GetSender(h *cose.Headers) (References, error) {
	return get(h, labels{LabelSenderChain, 0, LabelSenderThumbprint, LabelSenderURI, LabelSenderKeyID})
}

// Critical returns the labels that crit lists, but for those that every COSE
// implementation understands: alg, crit, content type and kid. It refuses any
// label that stands in both buckets.
func Critical(h *cose.Headers) ([]Label, error) {
	b := newBuckets()
	if err := b.read(h); err != nil {
		return nil, err
	}
	return b.critical()
}

func get(h *cose.Headers, at labels) (refs References, err error) {
	b := newBuckets()
	if err := b.read(h); err != nil {
		return References{}, err
	}
	if refs.Critical, err = b.critical(); err != nil {
		return References{}, err
	}
	read := func(label int64, protected *bool, decode func([]byte) error) {
		if label == 0 || err != nil {
			return
		}
		value, ok := b.protected[Int(label)]
		if *protected = ok; !ok {
			value, ok = b.unprotected[Int(label)]
		}
		if !ok {
			return
		}
		if err = decode(value); err != nil {
			err = fmt.Errorf("header parameter %s: %w", names[label], err)
		}
		refs.Critical = slices.DeleteFunc(refs.Critical, func(l Label) bool { return l == Int(label) })
	}
	read(at.chain, &refs.Protected.Chain, refs.Chain.UnmarshalCBOR)
	read(at.bag, &refs.Protected.Bag, refs.Bag.UnmarshalCBOR)
	read(at.thumbprint, &refs.Protected.Thumbprint, func(value []byte) error {
		refs.Thumbprint = new(certhash.Hash)
		return refs.Thumbprint.UnmarshalCBOR(value)
	})
	read(at.uri, &refs.Protected.URI, func(value []byte) (err error) {
		refs.URI, err = decodeURI(value)
		return err
	})
	read(at.keyID, &refs.Protected.KeyID, func(value []byte) (err error) {
		refs.KeyID, err = envelope.Bytes("key identifier", slices.Clone(value))
		return err
	})
	if err != nil {
		return References{}, err
	}
	return refs, nil
}

var names = map[int64]string{
	LabelChain: "c5c", LabelBag: "c5b", LabelThumbprint: "c5t", LabelURI: "c5u", cose.HeaderLabelKeyID: "kid",
	LabelSenderChain: "c5c-sender", LabelSenderThumbprint: "c5t-sender", LabelSenderURI: "c5u-sender", LabelSenderKeyID: "static key id",
}

// decodeURI reads text, with or without the tag for URIs.
func decodeURI(value []byte) (uri string, err error) {
	if len(value) > 2 && value[0] == 0xd8 && value[1] == 32 {
		value = value[2:]
	}
	if value[0]>>5 != 3 {
		return "", fault.Malformed("URI", "want a text string")
	}
	if err := envelope.Unmarshal("URI", value, &uri); err != nil {
		return "", err
	}
	return uri, checkURI(uri)
}

func checkURI(uri string) error {
	parsed, err := url.Parse(uri)
	if err != nil || !parsed.IsAbs() || strings.ContainsFunc(uri, func(c rune) bool { return c <= ' ' || c > '~' }) {
		return fault.Malformed("URI", "%.200q is not an absolute URI in ASCII without spaces", uri)
	}
	return nil
}
