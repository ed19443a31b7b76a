package csr_test

import (
	"testing"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/csr"
)

func TestFillServesRequiredAttributesBeforeOptionalOnes(t *testing.T) {
	subject, err := c509.ParseName("/OU=b/CN=a")
	if err != nil {
		t.Fatal(err)
	}
	unit, name := subject.Attributes()[0].Type, subject.Attributes()[1].Type
	template := csr.Template{Subject: []csr.AttributeRule{{Type: unit, Max: 2}, {Type: name, Min: 1, Max: 1}, {Type: unit, Min: 1, Max: 1}}}
	if got, err := template.Fill(csr.Spec{Subject: subject}); err != nil || got.Subject.String() != "OU=b,CN=a" {
		t.Errorf("got %v, %v", got.Subject, err)
	}
}
