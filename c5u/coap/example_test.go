package coap_test

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"log"
	"net"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/c5u"
	"github.com/goc509/go-c509/c5u/coap"
)

func Example() {
	_, key, _ := ed25519.GenerateKey(nil)
	subject, _ := c509.ParseName("CN=sensor-7")
	cert, err := c509.SelfSign(c509.Template{Subject: subject, NotAfter: c509.NoExpiry()}, key)
	if err != nil {
		log.Fatal(err)
	}

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		log.Fatal(err)
	}
	go coap.Serve(ctx, conn, c5u.Chains{"chains/sensor-7": {cert}})

	folder := fmt.Sprintf("coap://%s/chains", conn.LocalAddr())
	fetcher, err := c5u.NewFetcher(c5u.Config{
		Allow:      []string{folder},
		Transports: []c5u.Transport{coap.NewTransport()},
	})
	if err != nil {
		log.Fatal(err)
	}
	chain, err := fetcher.Fetch(ctx, folder+"/sensor-7", nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(chain[0].Subject())
	// Output: CN=sensor-7
}
