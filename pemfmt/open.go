// Package pemfmt opens the files that certificates, keys and requests come in,
// and reads and writes C509PEM, a private key bundled with its certificates.
//
// [Open] takes whatever a user has: C509 or X.509, binary or text, one object or
// many. To write a file that names its own type, pass any object to the Label
// method of its mediatype.Type; Open reads those too.
package pemfmt

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/armor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
)

// ErrEncrypted is a key or container under a password. This module decrypts none.
var ErrEncrypted = errors.New("encrypted")

var errEncryptedKey = fmt.Errorf("the private key is %w; decrypt it first: openssl pkey -in FILE -out key.pem", ErrEncrypted)

// Open finds the format of data from its content and returns every object in it.
//
// It reads C509 objects, bare or labelled; X.509 certificates and CRLs; PKCS#7
// bundles; PKCS#10 requests; PKCS#8, SEC 1 and PKCS#1 keys; and public keys. Each
// may be binary, PEM, hex or base64, in ASCII, UTF-8, UTF-16 or a code page. The
// options apply to what is converted from X.509.
//
// Nothing is passed over. An X.509 object that has no C509 form becomes an item
// with Err set. Anything unreadable is also the error that Open returns, and the
// File then serves only to salvage the rest.
func Open(data []byte, opts ...c509.Option) (File, error) {
	blocks, err := armor.Decode(data)
	if err != nil {
		return nil, err
	}
	o := opener{opts: opts}
	for _, block := range blocks {
		start := len(o.file)
		if err := o.block(block); err != nil {
			o.file = append(o.file, Item{Err: err})
		}
		for i := start; i < len(o.file) && block.Line > 0; i++ {
			if o.file[i].Err != nil {
				o.file[i].Err = fmt.Errorf("line %d: %w", block.Line, o.file[i].Err)
			}
		}
	}
	if i := slices.IndexFunc(o.file, func(item Item) bool { return item.Kind == Unreadable }); i >= 0 {
		return o.file, o.file[i].Err
	}
	if len(o.file) == 0 {
		return nil, fault.Malformed("file", "it holds no certificate, key or request")
	}
	return o.file, nil
}

// An opener collects the items of one file.
type opener struct {
	opts []c509.Option
	file File
}

// labels are the PEM labels whose contents are read, by their own format.
var labels = []string{
	"CERTIFICATE", "X509 CERTIFICATE", "X.509 CERTIFICATE", "X509 CRL", "PKCS7", "PKCS #7 SIGNED DATA", "CMS", "PKCS12",
	"CERTIFICATE REQUEST", "NEW CERTIFICATE REQUEST", "PUBLIC KEY", "RSA PUBLIC KEY",
	"PRIVATE KEY", "EC PRIVATE KEY", "SM2 PRIVATE KEY", "RSA PRIVATE KEY", "ENCRYPTED PRIVATE KEY",
	"C509 CERTIFICATE", "COSE C509", "C509 CERTIFICATE REQUEST", "C509 PRIVATE KEY", "C509 PEM",
}

func (o *opener) block(b armor.Block) error {
	switch {
	case b.Err == armor.ErrEncrypted:
		return errEncryptedKey
	case b.Err != nil:
		return b.Err
	case b.Label == "EC PARAMETERS" || b.Label == "SM2 PARAMETERS": // the key that follows repeats them
		return nil
	case b.Label == "OPENSSH PRIVATE KEY":
		return fault.Malformed("PEM", "it is an OpenSSH key; for RSA or ECDSA convert a copy with "+
			"ssh-keygen -p -m PKCS8 -f COPY, and otherwise generate a new key")
	case b.Label == "TRUSTED CERTIFICATE":
		return fault.Malformed("PEM", "the certificate carries OpenSSL trust settings, which would be lost; "+
			"drop them with: openssl x509 -in FILE -out cert.pem")
	case b.Label != "" && !slices.Contains(labels, b.Label):
		return fault.Malformed("PEM", "%s is not a certificate, key or request; remove the block", b.Label)
	case len(b.Bytes) > 0 && (b.Bytes[0] == byte(der.Sequence) || b.Bytes[0] == byte(der.OID)):
		return o.derObjects(b.Bytes)
	}
	return o.cborObjects(b.Bytes)
}

// errUnknown gives the reason for unreadable bytes, unless there is a likelier one.
func errUnknown(data []byte, reason string) error {
	if bytes.Contains(data, []byte("-----BEGIN ")) {
		reason = "it mixes PEM with binary data or with another encoding; convert the parts to one form before joining them"
	}
	return fault.Malformed("file", "%s", reason)
}
