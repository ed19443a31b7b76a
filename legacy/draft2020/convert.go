package draft2020

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/cursor"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/transcode"
)

const target = "2020 profile"

func refuse(reason, format string, args ...any) error {
	return &c509.ConvertError{Target: target, Reason: reason, Detail: fmt.Sprintf(format, args...)}
}

// FromDER compresses an X.509 certificate to type 1. The result restores the
// same bytes; a certificate for which it would not is refused with a
// [c509.ConvertError] that gives the reason.
func FromDER(der []byte) (*Certificate, error) {
	f, signature, err := readX509(der)
	if err != nil {
		return nil, err
	}
	c, err := f.encode(typeCompressed, func([]byte) ([]byte, error) { return signature, nil })
	if err != nil {
		return nil, err
	}
	if restored, err := c.DER(); err != nil || !bytes.Equal(restored, der) {
		return nil, refuse("not-exact", "decoding would not restore the same DER")
	}
	return c, nil
}

// encode writes a certificate. sign is given the CBOR without the signature,
// once every field is known to fit, and returns a signature in its X.509 form.
func (f *fields) encode(kind int64, sign func([]byte) ([]byte, error)) (*Certificate, error) {
	if len(f.serial) == 0 {
		return nil, refuse("zero-serial", "the serial number must be positive")
	}
	var w, algorithms cursor.Writer
	signer, keyType, err := writeAlgorithms(&algorithms, f.signatureAlgorithm, f.keyAlgorithm)
	if err != nil {
		return nil, err
	}
	w.Int(kind)
	w.Bytes(f.serial)
	if err := cmp.Or(
		writeIssuer(&w, f.issuer),
		writeTime(&w, f.notBefore),
		writeTime(&w, f.notAfter),
		writeSubject(&w, f.subject),
		writeKey(&w, keyType.ID, f.key),
		writeExtensions(&w, f.extensions),
	); err != nil {
		return nil, err
	}
	signature, err := sign(slices.Concat(w, algorithms))
	if err != nil {
		return nil, err
	}
	if err := writeSignature(&w, signer.ID, signature); err != nil {
		return nil, err
	}
	w.Raw(algorithms)
	return Parse(w)
}

// readX509 splits a certificate, and refuses what fields has no place for.
func readX509(data []byte) (f fields, signature []byte, err error) {
	if len(data) > c509.MaxSize {
		return f, nil, errTooLarge()
	}
	r := der.NewReader(data)
	certificate := r.Last(der.Sequence)
	tbs := certificate.Enter(der.Sequence)
	isV3 := tbs.Peek(der.Constructed0) && bytes.Equal(tbs.AnyElement(), transcode.Version3)
	serial := tbs.Bytes(der.Integer)
	f.signatureAlgorithm = tbs.Element(der.Sequence)
	issuer := tbs.Element(der.Sequence)
	validity := tbs.Enter(der.Sequence)
	notBefore, notAfter := validity.AnyElement(), validity.AnyElement()
	validity.End()
	subject := tbs.Element(der.Sequence)
	keyInfo := tbs.Enter(der.Sequence)
	f.keyAlgorithm = keyInfo.Element(der.Sequence)
	key := keyInfo.Bytes(der.BitString)
	keyInfo.End()
	hasUniqueID := false
	for tbs.Peek(der.Primitive|1) || tbs.Peek(der.Primitive|2) {
		tbs.Any()
		hasUniqueID = true
	}
	if tbs.More() {
		list := tbs.Last(der.Constructed | 3)
		f.extensions = list.Element(der.Sequence)
		list.End()
	}
	outerAlgorithm := certificate.Element(der.Sequence)
	signature = certificate.Bytes(der.BitString)

	switch {
	case !certificate.End() || len(serial) == 0 || len(key) == 0 || len(signature) == 0:
		return f, nil, fault.Malformed("X.509 certificate", "it is not the DER of one certificate")
	case !isV3:
		return f, nil, refuse("not-v3", "it is not an X.509 version 3 certificate")
	case serial[0] >= 0x80:
		return f, nil, refuse("negative-serial", "the serial number is negative")
	case hasUniqueID:
		return f, nil, refuse("unique-id", "it has an issuerUniqueID or a subjectUniqueID")
	case !bytes.Equal(outerAlgorithm, f.signatureAlgorithm):
		return f, nil, refuse("sigalg-mismatch", "the signature algorithm differs inside and outside the signed part")
	case key[0] != 0 || signature[0] != 0:
		return f, nil, refuse("unused-bits", "the key or the signature is not a whole number of bytes")
	}
	f.serial, f.key = bytes.TrimLeft(serial, "\x00"), key[1:]
	var errs [4]error
	f.issuer, errs[0] = exactName("issuer", issuer)
	f.subject, errs[1] = exactName("subject", subject)
	f.notBefore, errs[2] = utcTime(notBefore)
	f.notAfter, errs[3] = utcTime(notAfter)
	return f, signature[1:], cmp.Or(errs[:]...)
}

// tbs returns the TBSCertificate of appendix B, given the DER of its names.
func (f *fields) tbs(issuer, subject []byte) []byte {
	var serial, validity der.Writer
	serial.Unsigned(der.Integer, f.serial)
	validity.Time(f.notBefore.Unix())
	validity.Time(f.notAfter.Unix())
	var extensions []byte
	if f.extensions != nil {
		extensions = der.Wrap(der.Constructed|3, f.extensions)
	}
	return der.Wrap(der.Sequence, transcode.Version3, serial.Out, f.signatureAlgorithm,
		issuer, der.Wrap(der.Sequence, validity.Out), subject,
		der.Wrap(der.Sequence, f.keyAlgorithm, bitString(f.key)), extensions)
}

func bitString(octets []byte) []byte { return der.Wrap(der.BitString, []byte{0}, octets) }

// lastSecond is the end of 2049, and so of UTCTime, the profile's only type of
// time (appendix B).
const lastSecond = 2524607999

func utcTime(element []byte) (time.Time, error) {
	r := der.NewReader(element)
	r.Require(r.Peek(der.UTCTime))
	t := r.Time()
	if !r.End() {
		return t, refuse("time-format", "a time is not a UTCTime in whole seconds, which ends with 2049")
	}
	return t, nil
}

func writeTime(w *cursor.Writer, t time.Time) error {
	if t.Unix() < 0 || t.Unix() > lastSecond {
		return refuse("time-range", "%s is outside the years 1970 to 2049", t.Format(time.RFC3339))
	}
	w.Int(t.Unix())
	return nil
}

func readTime(r *cursor.Reader) time.Time {
	r.Field = "validity"
	seconds := r.Uint()
	if seconds > lastSecond {
		r.Failf("a time after 2049 is no UTCTime")
	}
	return time.Unix(int64(seconds), 0).UTC()
}
