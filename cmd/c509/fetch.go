package main

import (
	"crypto/tls"
	"crypto/x509"
	"net/url"
	"strings"

	"github.com/pion/dtls/v3"
	"github.com/spf13/cobra"

	"github.com/goc509/go-c509/c5u"
	"github.com/goc509/go-c509/c5u/coap"
	"github.com/goc509/go-c509/pemfmt"
)

func (a *app) fetchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fetch URL",
		Short: "Retrieve a chain over HTTP, HTTPS, CoAP or CoAP with DTLS",
		Long: `Retrieve a chain over HTTP, HTTPS, CoAP or CoAP with DTLS. It is not validated.
Redirects may go elsewhere on the same origin, or where --allow-url says.`,
		Example: `  c509 fetch coap://127.0.0.1:5683/device.c509 -o device.c509
  c509 fetch https://pki.example.com/chains/device | c509 validate - --roots ca.c509`,
	}
	flags := addFetchFlags(cmd)
	form := addChoice(cmd, "to", "write this `FORM`", "c509", "cose", "der", "pem", "hex", "diag")
	framing := addDraftFlag(cmd)
	a.addOutputFlag(cmd)
	return a.verb(cmd, []string{"URL"}, func(args []string) error {
		uri := strings.TrimSpace(args[0])
		u, err := url.Parse(uri)
		if err != nil || u.Host == "" {
			return usagef("%q is not a URL such as https://pki.example.com/device.c509", uri)
		}
		flags.allow = append(flags.allow, (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: "/"}).String())
		fetcher, err := a.fetcher(flags)
		if err != nil {
			return err
		}
		certs, err := fetcher.Fetch(a.ctx, uri, nil)
		if err != nil {
			return exitError{err, exitRejected}
		}
		var file pemfmt.File
		for _, cert := range certs {
			file = append(file, pemfmt.Item{Kind: pemfmt.Certificate, Certificate: cert})
		}
		data, err := target{form: *form, framing: framing()}.encode(file)
		if err != nil {
			return err
		}
		return a.write(data)
	})
}

// fetchFlags say where the command may fetch from.
type fetchFlags struct{ allow, tlsRoots []string }

func addFetchFlags(cmd *cobra.Command) *fetchFlags {
	f := new(fetchFlags)
	cmd.Flags().StringArrayVar(&f.allow, "allow-url", nil, "let c5u fetch from this origin and path `PREFIX` (repeats)")
	cmd.Flags().StringArrayVar(&f.tlsRoots, "tls-roots", nil, "check HTTPS and DTLS servers against the X.509 roots in `FILE`, not the system's (repeats)")
	return f
}

func (a *app) fetcher(f *fetchFlags) (*c5u.Fetcher, error) {
	var roots *x509.CertPool // nil is the system's, which gives the fetched chain no trust
	if f.tlsRoots != nil {
		roots = x509.NewCertPool()
	}
	err := a.eachItem(f.tlsRoots, pemfmt.Certificate, func(_ string, item pemfmt.Item) error {
		der, err := target{form: "der"}.encodeX509(item)
		if err != nil {
			return err
		}
		cert, err := x509.ParseCertificate(der)
		if err == nil {
			roots.AddCert(cert)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var options []dtls.ClientOption
	if roots != nil {
		options = append(options, dtls.WithRootCAs(roots))
	}
	fetcher, err := c5u.NewFetcher(c5u.Config{
		Allow: f.allow, TLS: &tls.Config{RootCAs: roots}, Transports: []c5u.Transport{coap.NewTransport(options...)},
	})
	if err != nil {
		return nil, usagef("%w", err)
	}
	return fetcher, nil
}
