package main

import (
	"github.com/spf13/cobra"

	"github.com/goc509/go-c509/chain"
	"github.com/goc509/go-c509/pemfmt"
	"github.com/goc509/go-c509/privkey"
)

func (a *app) keygenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keygen",
		Short: "Generate a private key",
		Long: `Generate a C509PrivateKey. It is not encrypted. With -o the file is readable only
by its owner, and an existing file is never replaced.`,
		Example: `  c509 keygen -o device.key
  c509 keygen --alg x25519 -o agreement.key`,
	}
	alg := cmd.Flags().String("alg", "p256", "make a key of this `TYPE`: p256, p384, p521, ed25519, x25519, ed448, x448, rsa2048, rsa3072, rsa4096")
	a.addOutputFlag(cmd)
	return a.verb(cmd, nil, func([]string) error {
		key, err := privkey.Generate(*alg)
		if err != nil {
			return usagef("--alg: %w", err)
		}
		data, err := key.MarshalCBOR()
		if err != nil {
			return err
		}
		return a.writeSecret(data)
	})
}

func (a *app) bundleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "bundle --key FILE --chain FILE",
		Short:   "Put a private key and its certificates in one C509PEM file",
		Example: `  c509 bundle --key device.key --chain device.c509 -o device.bundle`,
	}
	own := addCredentialFlags(cmd)
	framing := addDraftFlag(cmd)
	a.addOutputFlag(cmd)
	return a.verb(cmd, nil, func([]string) error {
		key, certs, err := a.credential(own, framing())
		if err != nil {
			return err
		}
		bundle, err := pemfmt.NewBundle(key, certs)
		if err != nil {
			return err
		}
		if _, err := chain.Order(key.Public(), certs); err != nil {
			a.notef("c509: warning: %v", err)
		}
		data, err := bundle.Marshal(framing())
		if err != nil {
			return err
		}
		return a.writeSecret(data)
	})
}
