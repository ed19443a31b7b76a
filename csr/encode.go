package csr

import (
	"bytes"
	"errors"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/curve"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/transcode"
)

// From DER to CBOR: the inverse of each rule in decode.go.

// FromDER re-encodes a PKCS#10 request. The result is checked to restore data
// exactly; a request for which none would gets a [c509.ConvertError].
func FromDER(data []byte, opts ...c509.Option) (*Request, error) {
	if len(data) > c509.MaxSize {
		return nil, errTooLarge("request")
	}
	e := newEncoder(c509.Reencoded, opts)
	outer := der.NewReader(data)
	request := outer.Last(der.Sequence)
	info := request.Enter(der.Sequence)
	version := info.Element(der.Integer)
	e.Int(int64(c509.Reencoded))
	algorithm := e.Algorithm(registry.Signatures, &request)
	signature := e.Octets(&request, "signature")
	request.End()
	e.Check(&outer, "PKCS#10 request")
	if !bytes.Equal(version, version1) {
		e.Refuse("not-v1", "it is not a PKCS#10 version 1 request")
	}
	e.Name(&info)
	e.Check(&info, "PKCS#10 subject")
	width := 0
	if c := curve.ByID(e.PublicKey(&info).ID); c != nil {
		width = c.Size
	}
	e.Check(&info, "PKCS#10 public key")
	if !info.More() {
		e.Refuse("no-attributes", "it lacks the list of attributes, which must be present even if empty")
	}
	start, n := e.Mark(), 0
	for attributes := info.Last(der.Constructed0); attributes.More(); n++ {
		if encodeAttribute(e, &attributes, opts) == registry.RequestAttributes.ByID(registry.PossessionStatement) {
			width = 0 // another key has signed
		}
	}
	e.Enclose(start, 2*n)
	e.Check(&info, "PKCS#10 attributes")
	encodeProof(e, algorithm, signature, width)
	if err := e.Err(); err != nil {
		return nil, err
	}

	r, err := Parse(e.Writer)
	if at, ok := errors.AsType[*c509.ParseError](err); ok && at.Field == "attributes" {
		e.Refuse("bad-attribute", "%s", at.Reason)
	} else if errors.Is(err, c509.ErrLimit) {
		return nil, err
	} else if err != nil || !bytes.Equal(r.der, data) {
		e.Refuse("not-der", "the request's encoding would not be restored exactly")
	}
	if err := e.Err(); err != nil {
		return nil, err
	}
	return r, nil
}

func newEncoder(kind c509.Type, opts []c509.Option) *transcode.Encoder {
	e := &transcode.Encoder{Native: kind == c509.Native}
	e.Uncompressed = slices.Contains(opts, c509.Option(c509.Uncompressed))
	for _, opt := range opts {
		if framing, ok := opt.(c509.Framing); ok {
			e.Draft21 = framing == c509.Draft21
		}
	}
	return e
}

// encodeAttribute returns the registry's row for the attribute, or nil.
func encodeAttribute(e *transcode.Encoder, r *der.Reader, opts []c509.Option) *registry.Entry {
	fields := r.Enter(der.Sequence)
	oid, values := fields.OID(), fields.AnyElement()
	if !fields.End() {
		return nil
	}
	if der.Tag(values[0]) != der.Set {
		e.Refuse("attribute-value-not-a-set", "the values of the attribute %s are not in a SET",
			registry.RequestAttributes.Describe(registry.ToOID(oid)))
	}
	entry := registry.RequestAttributes.ByDER(oid)
	if entry != nil {
		specific := newEncoder(c509.Reencoded, opts)
		outer := der.NewReader(values)
		set := outer.Enter(der.Set)
		specific.Int(entry.ID)
		switch entry.ID {
		case registry.ExtensionRequest:
			specific.Extensions(&set)
		case registry.ChallengePassword:
			encodePassword(specific, &set)
		case registry.PossessionStatement:
			fields := set.Enter(der.Sequence)
			specific.Array(3)
			encodeReference(specific, &fields)
			var signer *c509.Certificate
			if fields.More() {
				var err error
				if signer, err = c509.FromDER(fields.Rest(), opts...); err != nil {
					e.Refuse("bad-attribute", "the certificate in the possession statement: %v", err)
				}
			}
			encodeSigner(specific, signer)
		}
		if bytes.Equal(attributeDER(specific), der.Wrap(der.Sequence, der.Wrap(der.OID, oid), values)) {
			e.Raw(specific.Writer)
			return entry
		}
	}
	e.Bytes(oid)
	e.Bytes(values)
	return entry
}

// attributeDER returns what the one attribute in e stands for, or nil.
func attributeDER(e *transcode.Encoder) []byte {
	d := transcode.NewDecoder("attribute", e.Writer, e.Native)
	new(Request).decodeAttribute(d)
	data, _ := d.Exact()
	return data
}

func encodePassword(e *transcode.Encoder, r *der.Reader) {
	tag, text := r.Any()
	if tag == der.PrintableString {
		e.Head(cursor.Tag, tagPrintable)
	}
	e.Text(text)
}

func encodeReference(e *transcode.Encoder, r *der.Reader) {
	fields := r.Enter(der.Sequence)
	e.Name(&fields)
	e.Serial(&fields)
}

func encodeSigner(e *transcode.Encoder, signer *c509.Certificate) {
	switch {
	case signer == nil:
		e.Null()
	case e.Draft21:
		e.Bytes(signer.Bytes(c509.Draft21))
	default:
		e.Raw(signer.Bytes(c509.Draft21))
	}
}

// encodeProof writes a signature or a DhSigStatic.
func encodeProof(e *transcode.Encoder, algorithm transcode.Algorithm, proof []byte, width int) {
	if !algorithm.IsInt || !isAgreement(algorithm.ID) {
		e.Signature(algorithm, proof, width)
		return
	}
	outer := der.NewReader(proof)
	fields := outer.Last(der.Sequence)
	if fields.Peek(der.Sequence) {
		e.Array(3)
		encodeReference(e, &fields)
	}
	if e.Bytes(fields.Bytes(der.OctetString)); !fields.End() {
		e.Refuse("bad-signature", "the proof of possession is not a DhSigStatic")
	}
}

// encodeName writes a name under e's rules, whichever encoding it came in.
func encodeName(e *transcode.Encoder, name c509.Name) {
	data, err := name.DER()
	if err != nil { // it has an unregistered integer, and so a CBOR form only
		cbor, err := name.MarshalCBOR()
		if err != nil {
			e.Refuse("unregistered-identifier", "%v", err)
		}
		e.Raw(cbor)
		return
	}
	e.Name(new(der.NewReader(data)))
}
