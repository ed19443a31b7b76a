package draft2021

import (
	"bytes"

	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/transcode"
)

// CBORCertificate = ( type, serialNumber, issuer, notBefore, notAfter, subject,
//   keyAlgorithm, key, extensions, signatureAlgorithm, signature ) (section 3.1)

const certificateItems = 11

func (e *encoder) certificate(data []byte) {
	outer := der.NewReader(data)
	certificate := outer.Last(der.Sequence)
	tbs, identifier := certificate.Enter(der.Sequence), certificate.Element(der.Sequence)
	signature := e.Octets(&certificate, "signature")
	certificate.End()
	e.Check(&outer, "X.509 certificate")

	if inner := e.content(&tbs); !bytes.Equal(inner, identifier) {
		e.Refuse("sigalg-mismatch", "the signature algorithm differs inside and outside the signed part")
	}
	e.algorithm(signatures, identifier)
	e.signature(identifier, signature)
}

// content writes everything before the signature algorithm, and returns the one
// that tbs names.
func (e *encoder) content(tbs *der.Reader) (identifier []byte) {
	if !tbs.Peek(der.Constructed0) || !bytes.Equal(tbs.AnyElement(), transcode.Version3) {
		e.Refuse("not-v3", "it is not an X.509 version 3 certificate")
	}
	if e.Native {
		e.Int(typeNative)
	} else {
		e.Int(typeReencoded)
	}
	e.Serial(tbs)
	identifier = tbs.Element(der.Sequence)
	e.Check(tbs, "X.509 certificate")
	e.name(tbs)
	e.Check(tbs, "X.509 issuer")
	validity := tbs.Enter(der.Sequence)
	e.notBefore = e.time(&validity)
	e.time(&validity)
	validity.End()
	e.Check(tbs, "X.509 validity")
	e.name(tbs)
	e.Check(tbs, "X.509 subject")
	e.publicKey(tbs)
	e.Check(tbs, "X.509 public key")
	if tbs.Peek(der.Primitive|1) || tbs.Peek(der.Primitive|2) {
		e.Refuse("unique-id", "it has an issuerUniqueID or a subjectUniqueID")
	}
	e.extensions(tbs)
	tbs.End()
	e.Check(tbs, "X.509 extensions")
	return identifier
}

// certificate reads a certificate, which aliases the input.
func (d *decoder) certificate() *Certificate {
	c, start := new(Certificate), d.Offset()
	field := func(name string, read func()) []byte {
		d.Field, d.DER.Out = name, nil
		read()
		return d.DER.Out
	}
	d.Field = "certificate type"
	switch t := d.Int(); t {
	case typeNative, typeReencoded:
		c.native = t == typeNative
	default:
		d.Failf("the 2021 draft has the types 0 and 1, not %d", t)
	}
	d.Native = c.native
	serial := field("serial number", func() { c.serial = d.Biguint(der.Integer) })
	c.issuer = field("issuer", d.name)
	validity := field("validity", func() { c.notBefore, c.notAfter = d.time(), d.time() })
	d.notBefore = c.notBefore
	c.subject = field("subject", d.name)
	c.keyInfo = field("public key", d.publicKey)
	c.extensions = field("extensions", d.extensions)
	d.Field = "signature algorithm"
	c.algorithm = d.signatureAlgorithm()
	c.signed = d.Since(start)
	c.signature = field("signature", func() { d.signature(c.algorithm) })
	c.cbor, d.Field = d.Since(start), "certificate"

	if !c.native {
		var list []byte
		if !bytes.Equal(c.extensions, der.Wrap(der.Sequence)) {
			list = der.Wrap(der.Constructed|3, c.extensions)
		}
		c.signed = der.Wrap(der.Sequence, transcode.Version3, serial, c.algorithm, c.issuer,
			der.Wrap(der.Sequence, validity), c.subject, c.keyInfo, list)
	}
	return c
}

// Time = ~time / null

func (e *encoder) time(r *der.Reader) int64 {
	element := r.AnyElement()
	alone := der.NewReader(element)
	t := alone.Time()
	switch {
	case !r.OK():
	case !alone.OK():
		e.Refuse("time-format", "a time is not a date and whole seconds in UTC, or is a leap second")
	case t.Unix() < 0:
		e.Refuse("time-before-1970", "the validity period has a time before 1970")
	case der.TimeTag(t) != der.Tag(element[0]):
		e.Refuse("time-2050-rule", "a time before 2050 is a GeneralizedTime, but must be a UTCTime")
	case t.Unix() == transcode.NoExpiry:
		e.Null()
	default:
		e.Int(t.Unix())
	}
	return t.Unix()
}

func (d *decoder) time() int64 {
	t := uint64(transcode.NoExpiry)
	if !d.Null() {
		if t = d.Uint(); t >= transcode.NoExpiry {
			d.Failf("the time is after 9999-12-31T23:59:58Z; no expiry is written as null")
			return 0
		}
	}
	d.DER.Time(int64(t))
	return int64(t)
}

// AlgorithmIdentifier = int / [ ~oid, ? bytes ]

func (e *encoder) algorithm(t table, identifier []byte) {
	if id, ok := t.find(identifier); ok {
		e.Int(id)
		return
	}
	// What does not split will not be restored, and is refused for that.
	oid, parameters, _ := registry.SplitAlgorithm(identifier)
	if parameters == nil {
		e.Array(1)
		e.Bytes(oid)
	} else {
		e.Array(2)
		e.Bytes(oid)
		e.Bytes(parameters)
	}
}

// algorithm returns the DER, and does not write it.
func (d *decoder) algorithm(t table) []byte {
	if d.Peek().IsInt() {
		return d.lookup(t, d.Int())
	}
	n := d.Array()
	if n != 1 && n != 2 {
		d.Failf("an algorithm has 1 or 2 elements, not %d", n)
	}
	oid := d.oid()
	var parameters []byte
	if n == 2 {
		parameters = d.element()
	}
	identifier := der.Wrap(der.Sequence, der.Wrap(der.OID, oid), parameters)
	d.requireUnregistered(t, identifier)
	return identifier
}

func (d *decoder) signatureAlgorithm() []byte {
	if ahead := d.Reader; d.Native && ahead.Int() == exampleAlgorithm {
		d.Reader = ahead
		return signatures[registry.ECDSAWithSHA256]
	}
	return d.algorithm(signatures)
}

// int / ~oid

func (e *encoder) identifier(t table, oid []byte) {
	if id, ok := t.find(oid); ok {
		e.Int(id)
	} else {
		e.Bytes(oid)
	}
}

func (d *decoder) identifier(t table) {
	if d.Peek() != cursor.Bytes {
		d.DER.Element(der.OID, d.lookup(t, d.Int()))
		return
	}
	d.DER.Element(der.OID, d.oid())
}

func (d *decoder) lookup(t table, id int64) []byte {
	if t[id] == nil {
		d.Failf("the 2021 draft does not define the identifier %d here", id)
	}
	return t[id]
}

func (d *decoder) requireUnregistered(t table, data []byte) {
	if id, ok := t.find(data); ok {
		d.Failf("the identifier must be written as the integer %d", id)
	}
}

func (d *decoder) oid() []byte {
	oid := d.Bytes()
	if !der.ValidOID(oid) {
		d.Failf("not an object identifier")
	}
	return oid
}

// element reads DER that cannot spill into the fields around it.
func (d *decoder) element() []byte {
	element := d.Bytes()
	if !der.IsElement(element) {
		d.Failf("not exactly one DER element")
	}
	return element
}

// within wraps what read writes in an element.
func (d *decoder) within(tag der.Tag, read func()) {
	mark := d.DER.Open(tag)
	read()
	d.DER.Close(mark)
}

// items reads an array whose entries differ in length. entry reads one and
// returns the number of items it took.
func (d *decoder) items(atLeast int, entry func(left int) int) {
	left := d.Array()
	if left < atLeast {
		d.Failf("want an array of at least %d elements, found %d", atLeast, left)
	}
	for left > 0 && d.Err() == nil {
		left -= entry(left)
	}
	if left < 0 {
		d.Failf("the array ends inside an entry")
	}
}
