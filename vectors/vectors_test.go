package vectors_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"errors"
	"fmt"
	"testing"

	"github.com/goc509/go-c509/vectors"
)

func ExampleDraft19() {
	e := vectors.Draft19()[0]
	fmt.Printf("%s: %d bytes of DER, %d of C509\n", e.Name, len(e.DER), len(e.Reencoded))
	// Output: A.1 RFC 7925: 316 bytes of DER, 140 of C509
}

func TestTheKeysAndTimeBelongToA1(t *testing.T) {
	keys, examples := vectors.A1Keys(), vectors.Draft19()
	cert, certErr := x509.ParseCertificate(examples[0].DER)
	issuer, issuerErr := ecdsa.ParseRawPrivateKey(elliptic.P256(), keys.IssuerPrivate)
	subject, subjectErr := ecdsa.ParseRawPrivateKey(elliptic.P256(), keys.SubjectPrivate)
	if err := errors.Join(certErr, issuerErr, subjectErr); err != nil || len(examples) != 5 {
		t.Fatal(len(examples), err)
	}
	ca := x509.Certificate{PublicKey: issuer.Public()}
	if err := ca.CheckSignature(cert.SignatureAlgorithm, cert.RawTBSCertificate, cert.Signature); err != nil {
		t.Error(err)
	}
	if point, _ := issuer.PublicKey.Bytes(); !bytes.Equal(keys.IssuerPublic, append([]byte{2 + point[64]&1}, point[1:33]...)) {
		t.Error("the issuer's keys are not a pair")
	}
	if !subject.PublicKey.Equal(cert.PublicKey) {
		t.Error("the subject's key is not the certificate's")
	}
	if at := vectors.A1Time(); at.Before(cert.NotBefore) || at.After(cert.NotAfter) {
		t.Errorf("A.1 is not valid at %v", at)
	}
}
