package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/csr"
)

func (a *app) requestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "request --key FILE --subject DN",
		Short: "Make a certification request",
		Long: `Make a certification request, signed with the key to prove that you hold it.

A key that cannot sign, such as X25519, proves that by a key agreement with the
CA instead (RFC 6955): give the CA's agreement certificate with --agree-with.`,
		Example: `  c509 request --key device.key --subject CN=sensor-7,O=Example --san DNS:sensor-7.example.com -o device.csr
  c509 request --key device.key --subject CN=sensor-7 --type x509 | c509 convert - --to pem`,
	}
	keyPath := cmd.Flags().String("key", "", "certify the private key in `FILE` (required)")
	agreeWith := cmd.Flags().String("agree-with", "", "prove possession to the holder of the certificate in `FILE`")
	subject := addSubjectFlags(cmd)
	a.addOutputFlag(cmd)
	cmd.MarkFlagRequired("key")
	cmd.MarkFlagRequired("subject")
	return a.verb(cmd, nil, func([]string) error {
		name, altNames, err := subject.names()
		if err != nil {
			return err
		}
		key, _, err := a.privateKey(*keyPath)
		if err != nil {
			return err
		}
		spec := csr.Spec{Type: subject.kind(), Subject: name, AltNames: altNames}
		var request *csr.Request
		if *agreeWith == "" {
			if request, err = csr.Create(spec, key); errors.Is(err, c509.ErrKeyMismatch) {
				return usagef("%w; use --agree-with, or have the CA run issue with --key and --subject", err)
			}
		} else {
			var verifier c509.List
			if verifier, err = a.chain(*agreeWith); err == nil {
				request, err = csr.CreateByAgreement(spec, key, verifier[0])
			}
		}
		if err != nil {
			return err
		}
		data, err := request.MarshalCBOR()
		if err != nil {
			return err
		}
		return a.write(data)
	})
}

// subjectFlags are what request and issue have in common.
type subjectFlags struct {
	subject  string
	altNames []string
	typeName *string
}

func addSubjectFlags(cmd *cobra.Command) *subjectFlags {
	s := new(subjectFlags)
	cmd.Flags().StringVar(&s.subject, "subject", "", "the subject's `DN`, as CN=sensor-7,O=Example or /O=Example/CN=sensor-7")
	cmd.Flags().StringArrayVar(&s.altNames, "san", nil, "add an alternative `NAME`, starting DNS:, IP:, email:, URI: or MAC: (repeats)")
	s.typeName = addChoice(cmd, "type", "sign the CBOR, or the X.509 form: `TYPE`", "native", "x509")
	return s
}

func (s *subjectFlags) kind() c509.Type {
	if *s.typeName == "x509" {
		return c509.Reencoded
	}
	return c509.Native
}

func (s *subjectFlags) names() (subject c509.Name, altNames []c509.GeneralName, err error) {
	if subject, err = c509.ParseName(s.subject); err != nil {
		return subject, nil, usagef("--subject: %w", err)
	}
	for _, text := range s.altNames {
		name, err := c509.ParseGeneralName(text)
		if err != nil {
			return subject, nil, usagef("--san: %w (repeat --san for several)", err)
		}
		altNames = append(altNames, name)
	}
	return subject, altNames, nil
}
