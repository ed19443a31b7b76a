package headers

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/internal/cursor"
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
	b, err := readBuckets(h)
	if err != nil {
		return nil, err
	}
	return b.critical()
}

func get(h *cose.Headers, at labels) (refs References, err error) {
	b, err := readBuckets(h)
	if err != nil {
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

type buckets struct{ protected, unprotected map[Label]cbor.RawMessage }

// readBuckets decodes what go-cose would encode. Its maps may hold values of
// many Go types, and after decoding they need not be what was signed.
func readBuckets(h *cose.Headers) (b buckets, err error) {
	if h == nil {
		return b, errors.New("no headers")
	}
	protected, err := h.MarshalProtected()
	if err != nil {
		return b, fault.Malformed("protected header", "%v", err)
	}
	unprotected, err := h.MarshalUnprotected()
	if err != nil {
		return b, fault.Malformed("unprotected header", "%v", err)
	}
	if protected, err = envelope.Bytes("protected header", protected); err != nil {
		return b, err
	}
	if b.protected, err = readBucket("protected header", protected); err != nil {
		return b, err
	}
	if b.unprotected, err = readBucket("unprotected header", unprotected); err != nil {
		return b, err
	}
	for label := range b.unprotected {
		if _, both := b.protected[label]; both {
			return b, fmt.Errorf("%w: label %v", ErrBothBuckets, label)
		}
	}
	return b, nil
}

func readBucket(field string, data []byte) (bucket map[Label]cbor.RawMessage, err error) {
	if len(data) == 0 || len(data) == 1 && data[0] == 0xa0 {
		return nil, nil
	}
	if data[0]>>5 != 5 { // the decoder would take a null, or a map under a tag
		return nil, fault.Malformed(field, "want a map")
	}
	if bucket, ok := plainBucket(data); ok {
		return bucket, nil
	}
	var decoded map[Label]cbor.RawMessage
	err = envelope.Unmarshal(field, data, &decoded)
	return decoded, err
}

// plainBucket splits the usual bucket without reflection: deterministic CBOR,
// distinct integer labels and no tag on a value. It leaves any other, and every
// refusal, to the general decoder.
func plainBucket(data []byte) (bucket map[Label]cbor.RawMessage, ok bool) {
	if !envelope.Wellformed(data) {
		return nil, false
	}
	r := cursor.NewReader("", data)
	bucket = map[Label]cbor.RawMessage{}
	for range r.Map() {
		label := Int(r.Int())
		if _, twice := bucket[label]; twice || r.Peek() == cursor.Tag {
			return nil, false
		}
		bucket[label] = r.Item()
	}
	return bucket, r.Finish() == nil
}

func (b buckets) critical() (labels []Label, err error) {
	crit := Int(cose.HeaderLabelCritical)
	if _, ok := b.unprotected[crit]; ok {
		return nil, fault.Malformed("crit", "it is not protected")
	}
	value, ok := b.protected[crit]
	if !ok {
		return nil, nil
	}
	if err := envelope.Unmarshal("crit", value, &labels); err != nil {
		return nil, err
	}
	if len(labels) == 0 {
		return nil, fault.Malformed("crit", "it lists no label")
	}
	for _, label := range labels {
		if _, ok := b.protected[label]; !ok {
			return nil, fault.Malformed("crit", "label %v is not in the protected bucket", label)
		}
	}
	return slices.DeleteFunc(labels, func(l Label) bool {
		return !l.isText && cose.HeaderLabelAlgorithm <= l.n && l.n <= cose.HeaderLabelKeyID
	}), nil
}
