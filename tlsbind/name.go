package tlsbind

import (
	"bytes"
	"errors"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
)

// oidC509Name is the contents of id-rdna-c509Name, 1.3.6.1.5.5.7.25.2.
var oidC509Name = []byte{0x2b, 6, 1, 5, 5, 7, 25, 2}

// ErrNotWrapped is a distinguished name without a C509 name in it. A list of
// authorities may hold both kinds; [c509.NameFromDER] reads this one.
var ErrNotWrapped = errors.New("the distinguished name holds no C509 name")

// WrapName returns the DER distinguished name that stands for name in a list of
// trusted authorities, such as certificate_authorities (section 3.8).
//
//	SEQUENCE { SET { SEQUENCE { id-rdna-c509Name, OCTET STRING } } }
func WrapName(name c509.Name) ([]byte, error) {
	cbor, err := name.MarshalCBOR()
	if err != nil {
		return nil, err
	}
	attribute := der.Wrap(der.Sequence, der.Wrap(der.OID, oidC509Name), der.Wrap(der.OctetString, cbor))
	return der.Wrap(der.Sequence, der.Wrap(der.Set, attribute)), nil
}

// UnwrapName is the inverse of [WrapName]. An ordinary distinguished name gets
// [ErrNotWrapped], and one with anything beside the C509 name is malformed.
func UnwrapName(dn []byte) (name c509.Name, err error) {
	var attributes int
	var wrapped bool
	var cbor []byte
	r := der.NewReader(dn)
	for rdns := r.Last(der.Sequence); rdns.More(); {
		rdn := rdns.Enter(der.Set)
		for rdn.Require(rdn.More()); rdn.More(); attributes++ {
			attribute := rdn.Enter(der.Sequence)
			if bytes.Equal(attribute.OID(), oidC509Name) {
				wrapped, cbor = true, attribute.Bytes(der.OctetString)
			} else {
				attribute.Any()
			}
			attribute.End()
		}
	}
	switch {
	case !r.OK():
		err = fault.Malformed("distinguished name", "not a DER Name, or its c509Name is no OCTET STRING")
	case !wrapped:
		err = ErrNotWrapped
	case attributes > 1:
		err = fault.Malformed("distinguished name", "c509Name must be the only attribute")
	default:
		err = name.UnmarshalCBOR(cbor)
	}
	return name, err
}
