package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/goc509/go-c509/chain"
)

func (a *app) validateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "validate IN --roots FILE",
		Short: "Build and validate a path from the first certificate to a root",
		Long: `Build and validate a path from the first certificate to a root, as in RFC 5280.
The other certificates in IN are candidates for the path, in any order.`,
		Example: `  c509 validate chain.c509 --roots ca.pem
  c509 validate device.pem --known intermediates.pem --roots ca.pem --at 2026-01-31`,
	}
	flags := addTrustFlags(cmd)
	a.addOutputFlag(cmd)
	return a.verb(cmd, []string{"IN"}, func(args []string) error {
		certs, err := a.certificates(args[0])
		if err != nil {
			return err
		}
		config, err := a.trustConfig(flags)
		if err != nil {
			return err
		}
		validator, err := chain.NewValidator(chain.Config{
			Roots: config.Roots, Anchors: config.Anchors, Store: config.Store, Rules: config.Rules,
		})
		if err != nil {
			return err
		}
		path, err := validator.Validate(a.ctx, certs[0], certs[1:]...)
		if err != nil {
			return verdict(err)
		}
		return a.write(describePath(path))
	})
}

func describePath(path *chain.Path) []byte {
	text, role := []byte("valid path:\n"), "leaf"
	for _, cert := range path.Certificates() {
		text = fmt.Appendf(text, "  %-7s %v, until %s\n", role, cert, describeExpiry(cert.NotAfter()))
		role = "issuer"
	}
	return fmt.Appendf(text, "  %-7s \"%v\"\n", "anchor", path.Anchor().Name())
}
