package edhoc_test

import (
	"bytes"
	"context"
	"crypto/x509"
	"fmt"
	"log"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/edhoc"
	"github.com/goc509/go-c509/edhoc/cred"
	"github.com/goc509/go-c509/privkey"
	"github.com/goc509/go-c509/trust"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// A device and a gateway with certificates from one CA arrive at OSCORE keys.
func Example() {
	expiry := time.Now().AddDate(1, 0, 0)
	caKey := must(privkey.Generate("p256"))
	root := must(c509.SelfSign(c509.Template{Subject: must(c509.ParseName("CN=CA")), PublicKey: caKey.Public(), CA: true, NotAfter: expiry}, caKey))
	ca := must(c509.NewIssuer(root, caKey))
	peers := must(cred.NewResolver(cred.Config{Trust: trust.Config{Roots: c509.List{root}}}))
	enrol := func(name string) edhoc.Config {
		key := must(privkey.Generate("p256"))
		cert := must(ca.Issue(c509.Template{
			Subject: must(c509.ParseName(name)), PublicKey: key.Public(), NotAfter: expiry, KeyUsage: x509.KeyUsageKeyAgreement,
		}))
		return edhoc.Config{Key: key, Credential: must(cred.C509(key.Public(), c509.List{cert})), Peers: peers}
	}
	initiator := must(edhoc.NewInitiator(enrol("CN=device")))
	responder := must(edhoc.NewResponder(enrol("CN=gateway")))

	ctx := context.Background()
	message1 := must(initiator.Message1())
	message2 := must(responder.Message2(message1))
	message3 := must(initiator.Message3(ctx, message2))
	must(responder.Finish(ctx, message3))

	device, gateway := must(initiator.Session()), must(responder.Session())
	fmt.Printf("method %d, suite %d\n", device.Method(), device.Suite())
	fmt.Println(device.Peer(), "and", gateway.Peer())
	fmt.Println("same secret:", bytes.Equal(must(device.OSCORE()).MasterSecret, must(gateway.OSCORE()).MasterSecret))
	// Output:
	// method 3, suite 2
	// CN=gateway and CN=device
	// same secret: true
}
