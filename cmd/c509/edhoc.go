package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/goc509/go-c509/bag"
	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/edhoc"
	"github.com/goc509/go-c509/edhoc/coap"
	"github.com/goc509/go-c509/edhoc/cred"
)

func (a *app) edhocCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "edhoc",
		Short: "Run an EDHOC handshake over CoAP",
		Long: `Run an EDHOC handshake over CoAP. Each side authenticates with its certificate, and
both end up with OSCORE keys. A certificate for signing or for key agreement will
do on either side: the method and the cipher suite follow from the keys.`,
		Example: `  c509 edhoc listen coap://127.0.0.1:5683 --key gateway.bundle --roots ca.c509 --json
  c509 edhoc connect coap://127.0.0.1:5683 --key device.bundle --roots ca.c509 --peer CN=gateway`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return errors.New("say listen or connect") },
	}
	cmd.AddCommand(a.listenCommand(), a.connectCommand())
	return cmd
}

func (a *app) listenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "listen URL --key FILE --roots FILE",
		Short:   "Answer handshakes until interrupted, with a line for each session",
		Example: `  c509 edhoc listen coap://0.0.0.0:5683 --key gateway.bundle --roots ca.c509 --json`,
	}
	flags := addEDHOCFlags(cmd)
	return a.verb(cmd, []string{"URL"}, func(args []string) error {
		e, err := parseEndpoint(args[0], "coap")
		if err != nil {
			return err
		}
		if e.Path != "" && e.Path != "/" && e.Path != "/.well-known/edhoc" {
			return usagef("the listener answers at /.well-known/edhoc, and takes no other path")
		}
		config, err := a.edhocConfig(flags)
		if err != nil {
			return err
		}
		conn, err := e.listenUDP()
		if err != nil {
			return err
		}
		var output sync.Mutex
		failed := func(err error, peer net.Addr) {
			output.Lock()
			defer output.Unlock()
			if errors.Is(err, edhoc.ErrSuite) || errors.Is(err, edhoc.ErrMethod) {
				a.notef("negotiating with %v: %v", peer, err)
			} else {
				a.notef("c509: handshake with %v failed: %v", peer, err)
			}
		}
		server := &coap.Server{Config: config, OnFailure: failed, OnSession: func(s *edhoc.Session, peer net.Addr) {
			line, err := flags.describe(s)
			if err == nil {
				output.Lock()
				_, err = a.stdout.Write(line)
				output.Unlock()
			}
			if err != nil {
				failed(err, peer)
			}
		}}
		a.announce(e, conn.LocalAddr())
		return server.Serve(a.ctx, conn)
	})
}

func (a *app) connectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "connect URL --key FILE --roots FILE",
		Short:   "Make one handshake",
		Example: `  c509 edhoc connect coap://gateway.example.com --key device.bundle --roots ca.c509 --peer CN=gateway`,
	}
	flags := addEDHOCFlags(cmd)
	timeout := cmd.Flags().Duration("timeout", time.Minute, "give up after this `DURATION`")
	return a.verb(cmd, []string{"URL"}, func(args []string) error {
		e, err := parseEndpoint(args[0], "coap")
		if err != nil {
			return err
		}
		if *timeout <= 0 {
			return usagef("--timeout must be positive")
		}
		config, err := a.edhocConfig(flags)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(a.ctx, *timeout)
		defer cancel()
		session, err := coap.Connect(ctx, e.String(), config)
		if errors.Is(err, context.DeadlineExceeded) {
			err = fmt.Errorf("no answer from %v within %v (--timeout)", e, *timeout)
		}
		var line []byte
		if err == nil {
			line, err = flags.describe(session)
		}
		if err != nil {
			return exitError{fmt.Errorf("handshake failed: %w", err), exitRejected}
		}
		_, err = a.stdout.Write(line)
		return err
	})
}

type edhocFlags struct {
	own                        *credentialFlags
	trust                      *trustFlags
	ref, wrapping              *string
	framing                    func() c509.Framing
	peer                       string
	asJSON, showKeys, message4 bool
}

func addEDHOCFlags(cmd *cobra.Command) *edhocFlags {
	f := &edhocFlags{own: addCredentialFlags(cmd), trust: addTrustFlags(cmd), framing: addDraftFlag(cmd)}
	f.ref = addChoice(cmd, "ref", "name your certificate by this `HEADER`", "c5c", "c5t")
	f.wrapping = addChoice(cmd, "wrapping", "write CRED_x in this `FORM`, as the peer does", "array", "sequence", "bytes")
	cmd.Flags().StringVar(&f.peer, "peer", "", "accept only a peer with this subject `DN`")
	cmd.Flags().BoolVar(&f.message4, "message-4", false, "confirm the keys with message_4: listen sends it, and connect requires it")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "write one line of JSON for each session")
	cmd.Flags().BoolVar(&f.showKeys, "show-keys", false, "also write the OSCORE master secret and salt")
	return f
}

func (a *app) edhocConfig(f *edhocFlags) (config edhoc.Config, err error) {
	config.Message4 = f.message4
	config.Wrapping = map[string]cred.Wrapping{"array": cred.Array, "sequence": cred.Sequence, "bytes": cred.ByteString}[*f.wrapping]
	if f.peer != "" {
		want, err := c509.ParseName(f.peer)
		if err != nil {
			return config, usagef("--peer: %w", err)
		}
		config.CheckPeer = func(peer *cred.Peer) error {
			if !peer.Identity().Leaf().Subject().Equal(want) { // no CCS is trusted here
				return fmt.Errorf("--peer asks for %v", want)
			}
			return nil
		}
	}
	key, certs, err := a.credential(f.own, f.framing())
	if err != nil {
		return config, err
	}
	opts := []cred.Option{cred.WithFraming(f.framing())}
	if *f.ref == "c5t" {
		opts = append(opts, cred.ByThumbprint(certhash.SHA256_64))
	}
	config.Key = key
	if config.Credential, err = cred.C509(key.Public(), certs, opts...); err != nil {
		return config, err
	}
	var peers cred.Config
	if peers.Trust, err = a.trustConfig(f.trust); err != nil {
		return config, err
	}
	for cert := range peers.Trust.Store.(*bag.Bag).All() {
		if _, err := cert.DER(); err == nil {
			peers.X509 = append(peers.X509, cert)
		}
	}
	if config.Peers, err = cred.NewResolver(peers); err == nil {
		_, _, err = config.Supported()
	}
	return config, err
}

// describe returns the line for a session, and wipes the session.
func (f *edhocFlags) describe(s *edhoc.Session) ([]byte, error) {
	defer s.Wipe()
	oscore, err := s.OSCORE()
	if err != nil {
		return nil, err
	}
	r := report{
		{key: "peer", value: s.Peer().String()}, {key: "method", value: s.Method()}, {key: "suite", value: s.Suite()},
		{key: "oscore_sender_id", value: hexBytes(oscore.SenderID)}, {key: "oscore_recipient_id", value: hexBytes(oscore.RecipientID)},
	}
	line := fmt.Appendf(nil, "session with %v: method %d, suite %d", s.Peer(), s.Method(), s.Suite())
	if f.showKeys {
		r.add("oscore_master_secret", "", hexBytes(oscore.MasterSecret))
		r.add("oscore_master_salt", "", hexBytes(oscore.MasterSalt))
		line = fmt.Appendf(line, ", OSCORE master secret %x, salt %x", oscore.MasterSecret, oscore.MasterSalt)
	}
	if f.asJSON {
		line, err = json.Marshal(r)
	}
	return append(line, '\n'), err
}
