package main

import (
	"encoding/hex"
	"encoding/pem"
	"fmt"

	"github.com/fxamacker/cbor/v2"
	"github.com/spf13/cobra"

	"github.com/goc509/go-c509/c509"
)

func (a *app) convertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert IN",
		Short: "Convert certificates between X.509 and C509",
		Long: `Convert certificates between X.509 and C509. The conversion is exact, or it is
refused with the reason.

The form c509 is one bare certificate, or a COSE_C509 for several; cose is a
COSE_C509 always; hex and diag show the c509 form as text; der and pem are X.509.`,
		Example: `  c509 convert chain.pem -o chain.c509
  c509 convert chain.c509 --to pem
  c509 convert device.pem --to diag`,
	}
	form := addChoice(cmd, "to", "write this `FORM`", "c509", "cose", "der", "pem", "hex", "diag")
	framing := addDraftFlag(cmd)
	whole := cmd.Flags().Bool("no-compress", false, "keep elliptic curve points uncompressed")
	a.addOutputFlag(cmd)
	return a.verb(cmd, []string{"IN"}, func(args []string) error {
		opts := []c509.Option{framing()}
		if *whole {
			opts = append(opts, c509.Uncompressed)
		}
		file, err := a.open(args[0], opts...)
		if err != nil {
			return err
		}
		certs, err := file.Certificates()
		if err != nil {
			return about(args[0], err)
		}
		for i, cert := range certs {
			if der, err := cert.DER(); *whole && err == nil {
				if certs[i], err = c509.FromDER(der, opts...); err != nil {
					return about(args[0], err)
				}
			}
		}
		data, err := encodeCertificates(certs, *form, framing())
		if err != nil {
			return about(args[0], err)
		}
		return a.write(data)
	})
}

func encodeCertificates(certs c509.List, form string, framing c509.Framing) (data []byte, err error) {
	if form == "der" || form == "pem" {
		for _, cert := range certs {
			der, err := cert.DER()
			if err != nil {
				return nil, fmt.Errorf("certificate %v: %w", cert, err)
			}
			if form == "pem" {
				der = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
			}
			data = append(data, der...)
		}
		return data, nil
	}
	if len(certs) == 1 && form != "cose" {
		data = certs[0].Bytes(framing)
	} else if data, err = certs.Marshal(framing); err != nil {
		return nil, err
	}
	return presentCBOR(data, form)
}

// presentCBOR returns data as it is, or as text for the forms hex and diag.
func presentCBOR(data []byte, form string) ([]byte, error) {
	switch form {
	case "hex":
		return append(hex.AppendEncode(nil, data), '\n'), nil
	case "diag":
		text, err := diagnose(data)
		return []byte(text + "\n"), err
	}
	return data, nil
}

func diagnose(data []byte) (string, error) {
	mode, err := cbor.DiagOptions{CBORSequence: true, MaxArrayElements: c509.MaxSize}.DiagMode()
	if err != nil {
		return "", err
	}
	text, err := mode.Diagnose(data)
	return escape(text), err
}
