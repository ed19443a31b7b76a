package pemfmt

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/csr"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/sig"
	"github.com/goc509/go-c509/privkey"
)

var (
	oidSignedData  = []byte("\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02")
	oidECPublicKey = []byte("\x2a\x86\x48\xce\x3d\x02\x01")

	// signedTags are the fields of a certificate, a request or a CRL.
	signedTags = []der.Tag{der.Sequence, der.Sequence, der.BitString}

	errPKCS12 = fmt.Errorf("it is a PKCS#12 file, which is %w; unpack it first: openssl pkcs12 -in FILE -nodes -out all.pem", ErrEncrypted)
)

// derObjects reads DER objects that follow one another.
func (o *opener) derObjects(data []byte) error {
	switch {
	case bytes.HasPrefix(data, []byte("\x30\x80\x02\x01\x03")):
		return errPKCS12
	case bytes.HasPrefix(data, []byte("\x30\x80")):
		return fault.Malformed("DER", "it is BER, with open lengths; for a PKCS#7 bundle use: openssl pkcs7 -inform DER -in FILE -print_certs")
	}
	for r := der.NewReader(bytes.Clone(data)); r.More() && !onlyLineEnd(r.Rest()); {
		if r.Peek(der.OID) && der.ValidOID(r.Bytes(der.OID)) { // EC parameters
			continue
		}
		rest := r.Rest()
		object := r.Element(der.Sequence)
		if !r.OK() {
			return errUnknown(rest, fmt.Sprintf("the DER at byte %d is damaged or cut short; copy it again", len(data)-len(rest)))
		}
		if err := o.derObject(object); err != nil {
			return err
		}
	}
	return nil
}

// onlyLineEnd matches what echo or an editor appends to a binary file.
func onlyLineEnd(rest []byte) bool { return string(rest) == "\n" || string(rest) == "\r\n" }

// fields returns the tags and the encodings of the first few elements in one.
func fields(element []byte) (tags []der.Tag, elements [][]byte) {
	outer := der.NewReader(element)
	_, contents := outer.Any()
	for r := outer.Over(contents); r.More() && len(tags) < 10; {
		if field := r.AnyElement(); r.OK() {
			tags, elements = append(tags, der.Tag(field[0])), append(elements, field)
		}
	}
	return tags, elements
}

// derObject tells the formats apart by the types of their first fields.
func (o *opener) derObject(object []byte) error {
	tags, elements := fields(object)
	starts := func(want ...der.Tag) bool { return len(tags) >= len(want) && slices.Equal(tags[:len(want)], want) }
	rsa := registry.Keys.ByID(registry.RSA).DER
	switch {
	case starts(signedTags...):
		return o.signed(object, elements[0])
	case starts(der.OID, der.Constructed0):
		return o.pkcs7(object)
	case starts(der.Integer, der.Sequence, der.OctetString):
		return o.key(privkey.FromPKCS8(object))
	case starts(der.Integer, der.OctetString, der.Constructed0): // SEC 1
		_, curve := fields(elements[2])
		return o.bareKey(der.Wrap(der.Sequence, der.Wrap(der.OID, oidECPublicKey), slices.Concat(curve...)), object)
	case starts(der.Integer, der.OctetString):
		return fault.Malformed("EC private key", "it does not name its curve")
	case starts(der.Integer, der.Integer) && len(tags) >= 9: // PKCS#1
		return o.bareKey(rsa, object)
	case starts(der.Integer, der.Integer) && len(tags) == 2:
		o.publicKey(der.Wrap(der.Sequence, rsa, der.Wrap(der.BitString, []byte{0}, object)))
	case starts(der.Sequence, der.BitString):
		o.publicKey(object)
	case starts(der.Sequence, der.OctetString):
		return errEncryptedKey
	case starts(der.Integer, der.Sequence):
		return errPKCS12
	default:
		return fault.Malformed("DER", "it is damaged, or is not a certificate, key or request")
	}
	return nil
}

// signed reads a certificate, request or CRL, told apart by its signed part.
func (o *opener) signed(object, tbs []byte) error {
	item := Item{Kind: Certificate, DER: object}
	switch tags, _ := fields(tbs); {
	case slices.Contains(tags, der.UTCTime) || slices.Contains(tags, der.GeneralizedTime):
		item.Kind = CRL
	case len(tags) > 0 && len(tags) <= 4 && tags[0] == der.Integer:
		item.Kind = Request
		item.Request, item.Err = csr.FromDER(object, o.opts...)
	default:
		item.Certificate, item.Err = c509.FromDER(object, o.opts...)
	}
	if item.Err != nil && !errors.Is(item.Err, c509.ErrNotExpressible) {
		return item.Err
	}
	o.file = append(o.file, item)
	return nil
}

// pkcs7 reads the certificates and CRLs of a SignedData (RFC 5652, section 5.1).
func (o *opener) pkcs7(object []byte) error {
	outer := der.NewReader(object)
	info := outer.Enter(der.Sequence)
	if !bytes.Equal(info.OID(), oidSignedData) {
		return fault.Malformed("PKCS#7", "it is not a bundle of certificates")
	}
	content := info.Enter(der.Constructed0)
	signed := content.Enter(der.Sequence)
	signed.Bytes(der.Integer)  // version
	signed.Bytes(der.Set)      // digestAlgorithms
	signed.Bytes(der.Sequence) // encapContentInfo
	for _, tag := range []der.Tag{der.Constructed0, der.Constructed | 1} {
		if !signed.Peek(tag) {
			continue
		}
		for set := signed.Enter(tag); set.More(); {
			member := set.Element(der.Sequence)
			if tags, parts := fields(member); !slices.Equal(tags, signedTags) {
				set.Fail()
			} else if err := o.signed(member, parts[0]); err != nil {
				return err
			}
		}
	}
	if signed.Bytes(der.Set); !signed.End() {
		return fault.Malformed("PKCS#7", "it is damaged, or holds something other than certificates and CRLs")
	}
	return nil
}

// bareKey reads a private key that lacks the PKCS#8 wrapper.
func (o *opener) bareKey(algorithm, key []byte) error {
	return o.key(privkey.FromPKCS8(der.Wrap(der.Sequence, der.Wrap(der.Integer, []byte{0}), algorithm, der.Wrap(der.OctetString, key))))
}

func (o *opener) key(key *privkey.Key, err error) error {
	if err == nil {
		o.file = append(o.file, Item{Kind: PrivateKey, PrivateKey: key})
	}
	return err
}

func (o *opener) publicKey(info []byte) {
	key, err := sig.ParseKeyInfo(info)
	o.file = append(o.file, Item{Kind: PublicKey, PublicKey: key, DER: info, Err: err})
}
