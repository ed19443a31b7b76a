// Edhoc creates a CA, a gateway and a device, runs an EDHOC handshake between the
// two in memory, and compares the sizes of its messages under C509 and X.509.
package main

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/goc509/go-c509/bag"
	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/edhoc"
	"github.com/goc509/go-c509/edhoc/cred"
	"github.com/goc509/go-c509/trust"
)

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

type party struct {
	key  *ecdsa.PrivateKey
	cert *c509.Certificate
	kid  []byte
}

// A naming is a way for a party to tell its peer which certificate it has.
type naming struct {
	name       string
	credential func(crypto.PublicKey, []*c509.Certificate, ...cred.Option) (*cred.Credential, error)
	option     func(party) cred.Option
}

func byValue(party) cred.Option   { return nil }
func byHash(party) cred.Option    { return cred.ByThumbprint(certhash.SHA256_64) }
func byKeyID(p party) cred.Option { return cred.ByKeyID(p.kid) }

var namings = []naming{
	{"C509 by value (c5c)", cred.C509, byValue},
	{"C509 by hash (c5t)", cred.C509, byHash},
	{"C509 by kid", cred.C509, byKeyID},
	{"X.509 by value (x5chain)", cred.X509, byValue},
	{"X.509 by hash (x5t)", cred.X509, byHash},
}

func run(out io.Writer) error {
	root, gateway, device, err := newPKI()
	if err != nil {
		return err
	}
	for i, n := range namings {
		onDevice, err := configure(device, gateway, root, n)
		if err != nil {
			return err
		}
		// The device reveals itself to this gateway, and to nobody else under the CA.
		onDevice.CheckPeer = func(peer *cred.Peer) error {
			if id := peer.Identity(); id == nil || !id.Leaf().Subject().Equal(gateway.cert.Subject()) {
				return errors.New("not my gateway")
			}
			return nil
		}
		onGateway, err := configure(gateway, device, root, n)
		if err != nil {
			return err
		}
		atDevice, atGateway, sizes, err := handshake(context.Background(), onDevice, onGateway)
		if err != nil {
			return fmt.Errorf("%s: %w", n.name, err)
		}
		if err := compareSecrets(atDevice, atGateway); err != nil {
			return fmt.Errorf("%s: %w", n.name, err)
		}
		if i == 0 {
			fmt.Fprintf(out, "the device authenticated %v\n", atDevice.Peer())
			fmt.Fprintf(out, "the gateway authenticated %v\n", atGateway.Peer())
			fmt.Fprint(out, "both have the same OSCORE master secret\n\n")
			fmt.Fprintf(out, "%-24s  message_1  message_2  message_3  total\n", "bytes")
		}
		fmt.Fprintf(out, "%-24s  %9d  %9d  %9d  %5d\n", n.name, sizes[0], sizes[1], sizes[2], sizes[0]+sizes[1]+sizes[2])
	}
	return nil
}

// configure returns one side's settings. By value the root is all that it needs;
// a hash or a kid names a certificate that it must already have.
func configure(self, peer party, root *c509.Certificate, n naming) (edhoc.Config, error) {
	credential, err := n.credential(self.key.Public(), c509.List{self.cert}, n.option(self))
	if err != nil {
		return edhoc.Config{}, err
	}
	known := bag.New()
	known.Assign(peer.kid, peer.cert)
	peers, err := cred.NewResolver(cred.Config{Trust: trust.Config{Roots: c509.List{root}, Store: known}, X509: c509.List{peer.cert}})
	return edhoc.Config{
		Key: self.key, Credential: credential, Peers: peers,
		Methods: []edhoc.Method{edhoc.StaticStatic}, Suites: []edhoc.Suite{2},
	}, err
}

// handshake passes the three messages from one side to the other.
func handshake(ctx context.Context, onDevice, onGateway edhoc.Config) (atDevice, atGateway *edhoc.Session, sizes []int, err error) {
	device, err := edhoc.NewInitiator(onDevice)
	if err != nil {
		return nil, nil, nil, err
	}
	gateway, err := edhoc.NewResponder(onGateway)
	if err != nil {
		return nil, nil, nil, err
	}
	message1, err := device.Message1()
	if err != nil {
		return nil, nil, nil, err
	}
	message2, err := gateway.Message2(message1)
	if err != nil {
		return nil, nil, nil, err
	}
	message3, err := device.Message3(ctx, message2)
	if err != nil {
		return nil, nil, nil, err
	}
	if _, err := gateway.Finish(ctx, message3); err != nil {
		return nil, nil, nil, err
	}
	if atDevice, err = device.Session(); err != nil {
		return nil, nil, nil, err
	}
	atGateway, err = gateway.Session()
	return atDevice, atGateway, []int{len(message1), len(message2), len(message3)}, err
}

func compareSecrets(a, b *edhoc.Session) error {
	first, err := a.OSCORE()
	if err != nil {
		return err
	}
	second, err := b.OSCORE()
	if err == nil && !bytes.Equal(first.MasterSecret, second.MasterSecret) {
		err = errors.New("the OSCORE master secrets differ")
	}
	return err
}

// newPKI returns a root, and two parties with certificates for key agreement.
func newPKI() (root *c509.Certificate, gateway, device party, err error) {
	rootKey, template, err := newSubject("CN=Example CA")
	if err != nil {
		return nil, party{}, party{}, err
	}
	template.CA = true
	if root, err = c509.SelfSign(template, rootKey); err != nil {
		return nil, party{}, party{}, err
	}
	issuer, err := c509.NewIssuer(root, rootKey)
	if err != nil {
		return nil, party{}, party{}, err
	}
	if gateway, err = newParty(issuer, "CN=gateway.example", 1); err != nil {
		return nil, party{}, party{}, err
	}
	device, err = newParty(issuer, "CN=01-23-45-FF-FE-67-89-AB", 2)
	return root, gateway, device, err
}

func newParty(issuer *c509.Issuer, name string, kid byte) (party, error) {
	key, template, err := newSubject(name)
	if err != nil {
		return party{}, err
	}
	template.KeyUsage = x509.KeyUsageKeyAgreement
	cert, err := issuer.Issue(template)
	return party{key, cert, []byte{kid}}, err
}

func newSubject(name string) (*ecdsa.PrivateKey, c509.Template, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, c509.Template{}, err
	}
	subject, err := c509.ParseName(name)
	// Re-encoded rather than native, so that there is an X.509 form to compare with.
	return key, c509.Template{Type: c509.Reencoded, Subject: subject, PublicKey: key.Public(), NotAfter: time.Now().AddDate(1, 0, 0)}, err
}
