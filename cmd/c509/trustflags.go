package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/goc509/go-c509/bag"
	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/chain"
	"github.com/goc509/go-c509/pemfmt"
	"github.com/goc509/go-c509/trust"
)

// trustFlags are the flags of every verb that decides trust.
type trustFlags struct {
	roots, known []string
	at           timeFlag
	rules        chain.Rules
}

func addTrustFlags(cmd *cobra.Command) *trustFlags {
	t, flags := new(trustFlags), cmd.Flags()
	flags.StringArrayVar(&t.roots, "roots", nil, "trust the certificates in `FILE` as anchors (required; repeats)")
	flags.StringArrayVar(&t.known, "known", nil, "use the untrusted certificates in `FILE` for lookups and paths (repeats)")
	flags.Var(&t.at, "at", "validate at `TIME`, a date or RFC 3339, instead of now")
	flags.BoolVar(&t.rules.AllowWeak, "allow-weak", false, "accept SHA-1 signatures and RSA keys under 2048 bits")
	cmd.MarkFlagRequired("roots")
	return t
}

func (a *app) trustConfig(t *trustFlags) (trust.Config, error) {
	known := new(bag.Bag)
	config := trust.Config{Store: known, Rules: t.rules}
	if t.at.set {
		config.Rules.Now = func() time.Time { return t.at.Time }
	}
	err := a.eachCertificate(t.roots, func(_ string, item pemfmt.Item) error {
		if item.Err == nil {
			config.Roots = append(config.Roots, item.Certificate)
			return nil
		}
		anchor, err := chain.AnchorFromDER(item.DER)
		config.Anchors = append(config.Anchors, anchor)
		return err
	})
	if err != nil {
		return config, err
	}
	err = a.eachCertificate(t.known, func(path string, item pemfmt.Item) error {
		if item.Err != nil {
			a.warnLeftOut(path, item)
			return nil
		}
		known.Add(item.Certificate)
		// X.509 does not say which of its C509 forms a thumbprint will be of.
		if whole, err := c509.FromDER(item.DER, c509.Uncompressed, c509.Draft21); err == nil {
			known.Add(whole)
		}
		return nil
	})
	return config, err
}

// eachCertificate visits the certificates in some files, even those that C509
// cannot express. Each file must have one.
func (a *app) eachCertificate(paths []string, visit func(path string, item pemfmt.Item) error) error {
	for _, path := range paths {
		file, err := a.open(path)
		if err != nil {
			return err
		}
		items, err := file.All(pemfmt.Certificate)
		for i := 0; err == nil && i < len(items); i++ {
			err = visit(path, items[i])
		}
		if err != nil {
			return about(path, err)
		}
	}
	return nil
}
