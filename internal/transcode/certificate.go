package transcode

import (
	"bytes"
	"time"

	"github.com/goc509/go-c509/internal/curve"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
)

// The parts of a certificate, in wire order (section 3.1).
const (
	PartType = iota
	PartSerial
	PartSignatureAlgorithm
	PartIssuer
	PartNotBefore
	PartNotAfter
	PartSubject
	PartPublicKey // with its algorithm
	PartExtensions
	PartSignature
	partEnd
)

// CertificateArray is the head of the array C509Certificate.
const CertificateArray = 0x8b

// NoExpiry is 99991231235959Z in POSIX time.
const NoExpiry = 253402300799

// A Layout holds the offset at which each part starts, and then the end.
type Layout [partEnd + 1]uint32

// Version3 is the version field of a TBSCertificate.
var Version3 = []byte{byte(der.Constructed), 3, byte(der.Integer), 1, 2}

// Certificate writes the sequence ~C509Certificate for an X.509 certificate.
// signerWidth is the size of the signer's curve, or 0 if that is not known.
func (e *Encoder) Certificate(data []byte, signerWidth int) {
	outer := der.NewReader(data)
	certificate := outer.Enter(der.Sequence)
	tbs := certificate.Enter(der.Sequence)
	outerAlgorithm := certificate.Element(der.Sequence)
	signature := e.Octets(&certificate, "signature")
	certificate.End()
	outer.End()
	e.Check(&outer, "X.509 certificate")

	if !tbs.Peek(der.Constructed0) || !bytes.Equal(tbs.AnyElement(), Version3) {
		e.Refuse("not-v3", "it is not an X.509 version 3 certificate")
	}
	e.Int(TypeReencoded)
	e.Serial(&tbs)
	if tbs.OK() && !bytes.HasPrefix(tbs.Rest(), outerAlgorithm) {
		e.Refuse("sigalg-mismatch", "the signature algorithm differs inside and outside the signed part")
	}
	algorithm := e.Algorithm(registry.Signatures, &tbs)
	issuer, validity, subject := tbs.Element(der.Sequence), tbs.Enter(der.Sequence), tbs.Element(der.Sequence)
	e.Check(&tbs, "X.509 certificate")

	selfIssued := bytes.Equal(issuer, subject)
	if name := tbs.Over(issuer); selfIssued {
		e.Null()
	} else {
		e.Name(&name)
	}
	e.Check(&tbs, "X.509 issuer")
	notBefore, notAfter := e.time(&validity), e.time(&validity)
	validity.End()
	e.Check(&tbs, "X.509 validity")
	e.Validity(notBefore, notAfter)
	name := tbs.Over(subject)
	e.Name(&name)
	e.Check(&tbs, "X.509 subject")
	keyAlgorithm := e.PublicKey(&tbs)
	e.Check(&tbs, "X.509 public key")
	if tbs.Peek(der.Primitive|1) || tbs.Peek(der.Primitive|2) {
		e.Refuse("unique-id", "it has an issuerUniqueID or a subjectUniqueID")
	}
	e.optionalExtensions(&tbs)
	tbs.End()
	e.Check(&tbs, "X.509 extensions")

	// A self-issued certificate shows its signer's curve, unless the signature is
	// so much shorter that another key must have made it, as in a key rollover.
	if c := curve.ByID(keyAlgorithm.ID); signerWidth == 0 && c != nil && selfIssued && len(signature) >= 2*c.Size-8 {
		signerWidth = c.Size
	}
	e.Signature(algorithm, signature, signerWidth)
}

// Certificate reads the sequence ~C509Certificate.
func (d *Decoder) Certificate() (at Layout) {
	part := 0
	next := func(field string) {
		d.Field, at[part] = field, uint32(d.Offset())
		part++
	}
	certificate, tbs := d.DER.Open(der.Sequence), d.DER.Open(der.Sequence)
	next("certificate type")
	d.Type()
	d.DER.Raw(Version3...)
	next("serial number")
	d.Biguint(der.Integer)
	next("signature algorithm")
	algorithmStart := len(d.DER.Out)
	algorithm := d.Algorithm(registry.Signatures)
	algorithmDER := append(make([]byte, 0, 16), d.DER.Out[algorithmStart:]...) // most fit on the stack

	next("issuer")
	issuerStart := len(d.DER.Out)
	selfIssued := d.Null()
	if !selfIssued {
		d.Name()
	}
	issuer := d.Since(int(at[PartIssuer]))
	validity := d.DER.Open(der.Sequence)
	next("notBefore")
	d.notBefore()
	next("notAfter")
	d.notAfter()
	d.DER.Close(validity)
	next("subject")
	subjectStart := len(d.DER.Out)
	d.Name()
	if bytes.Equal(issuer, d.Since(int(at[PartSubject]))) {
		d.Failf("the issuer must be null when it equals the subject")
	}
	if selfIssued {
		d.DER.Repeat(subjectStart, issuerStart)
	}

	next("public key")
	d.PublicKey()
	next("extensions")
	d.optionalExtensions()
	d.DER.Close(tbs)

	next("signature")
	d.DER.Raw(algorithmDER...)
	signature := d.DER.Open(der.BitString)
	d.DER.Raw(0)
	d.Signature(algorithm)
	d.DER.Close(signature)
	d.DER.Close(certificate)
	next("certificate")
	return at
}

// Serial writes a CertificateSerialNumber.
func (e *Encoder) Serial(r *der.Reader) {
	if probe := *r; probe.Peek(der.Integer) {
		if n := probe.Bytes(der.Integer); len(n) > 0 && n[0]&0x80 != 0 {
			e.Refuse("negative-serial", "the serial number is negative")
		}
	}
	e.Bytes(r.Unsigned(der.Integer))
}

func (e *Encoder) time(r *der.Reader) time.Time {
	tag := der.UTCTime
	if r.Peek(der.GeneralizedTime) {
		tag = der.GeneralizedTime
	}
	alone := der.NewReader(r.Element(tag))
	t := alone.Time()
	switch {
	case !r.OK():
	case !alone.OK():
		e.Refuse("time-format", "a time is not a date and whole seconds in UTC, or is a leap second")
	case t.Unix() >= 0 && der.TimeTag(t) != tag:
		e.Refuse("time-2050-rule", "%s is a GeneralizedTime, but times before 2050 must be UTCTime", t.Format(time.RFC3339))
	}
	return t
}

// Validity writes notBefore and notAfter (section 3.1.5).
func (e *Encoder) Validity(notBefore, notAfter time.Time) {
	if min(notBefore.Unix(), notAfter.Unix()) < 0 {
		e.Refuse("time-before-1970", "the validity period has a time before 1970")
	}
	e.Int(notBefore.Unix())
	if notAfter.Unix() == NoExpiry {
		e.Null()
	} else {
		e.Int(notAfter.Unix())
	}
}

func (d *Decoder) notBefore() {
	t := d.Uint()
	if t > NoExpiry {
		d.Failf("the time is after the year 9999")
		return
	}
	d.DER.Time(int64(t))
}

func (d *Decoder) notAfter() {
	if d.Null() {
		d.DER.Time(NoExpiry)
	} else if t := d.Uint(); t < NoExpiry {
		d.DER.Time(int64(t))
	} else {
		d.Failf("the time is after 9999-12-31T23:59:58Z; no expiry is written as null")
	}
}

func (e *Encoder) optionalExtensions(tbs *der.Reader) {
	if !tbs.More() {
		e.Array(0)
		return
	}
	wrapper := tbs.Enter(der.Constructed | 3)
	if bytes.Equal(wrapper.Rest(), []byte{byte(der.Sequence), 0}) {
		e.Refuse("empty-extensions", "the list of extensions is present but empty")
	}
	e.Extensions(&wrapper)
	wrapper.End()
}

func (d *Decoder) optionalExtensions() {
	start := len(d.DER.Out)
	wrapper := d.DER.Open(der.Constructed | 3)
	if d.Extensions() == 0 {
		d.DER.Out = d.DER.Out[:start]
	} else {
		d.DER.Close(wrapper)
	}
}
