package cred_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"log"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/chain"
	"github.com/goc509/go-c509/edhoc/cred"
	"github.com/goc509/go-c509/trust"
	"github.com/goc509/go-c509/vectors"
)

// Another EDHOC stack needs only bytes from this package. A bare signature over
// ID_CRED_x and CRED_x stands in for its Signature_or_MAC_x.
func Example() {
	cert, err := c509.Parse(vectors.Draft19()[0].Native)
	if err != nil {
		log.Fatal(err)
	}
	key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), vectors.A1Keys().SubjectPrivate)
	if err != nil {
		log.Fatal(err)
	}

	// The sender MACs ID_CRED_x as a map, and sends its compact form.
	own, err := cred.C509(key.Public(), c509.List{cert}, cred.ByThumbprint(certhash.SHA256_64))
	if err != nil {
		log.Fatal(err)
	}
	digest := sha256.Sum256(slices.Concat(own.ID(), own.Bytes(cred.Array)))
	signature, err := ecdsa.SignASN1(rand.Reader, key, digest[:])
	if err != nil {
		log.Fatal(err)
	}
	plaintext := slices.Concat(cred.Compact(own.ID()), signature)

	// The receiver checks the proof under each credential that ID_CRED_x may name.
	peers, err := cred.NewResolver(cred.Config{Trust: trust.Config{Pins: c509.List{cert}, Rules: chain.Rules{Now: vectors.A1Time}}})
	if err != nil {
		log.Fatal(err)
	}
	id, proof, err := cred.Cut(plaintext)
	if err != nil {
		log.Fatal(err)
	}
	peer, err := peers.Resolve(context.Background(), id, trust.Signing, func(p *cred.Peer) error {
		digest := sha256.Sum256(slices.Concat(id, p.Bytes(cred.Array)))
		if key, ok := p.PublicKey().(*ecdsa.PublicKey); !ok || !ecdsa.VerifyASN1(key, digest[:], proof) {
			return errors.New("wrong signature")
		}
		return nil
	})
	if err != nil {
		log.Fatal(err) // trust.ErrNotFound calls for error code 3
	}
	fmt.Printf("ID_CRED_x: %x\n", id)
	fmt.Printf("CRED_x: %d bytes of type %d, for %v\n", len(peer.Bytes(cred.Array)), peer.Type(), peer)
	// Output:
	// ID_CRED_x: a116822e48714ae54deeee84a9
	// CRED_x: 141 bytes of type 3, for CN=01-23-45-FF-FE-67-89-AB
}
