// Package coap runs EDHOC over CoAP in the forward message flow (RFC 9528,
// appendix A.2): [Connect] is the Initiator, and a [Server] is the Responder.
package coap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"time"

	"github.com/plgd-dev/go-coap/v3/message"
	"github.com/plgd-dev/go-coap/v3/message/codes"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/edhoc"
	"github.com/goc509/go-c509/internal/coapx"
)

const (
	defaultPath = "/.well-known/edhoc"
	defaultPort = "5683"

	formatEDHOC    = 64 // application/edhoc+cbor-seq
	formatPrefixed = 65 // application/cid-edhoc+cbor-seq

	// newExchange, CBOR's true, stands before message_1 in place of C_R.
	newExchange = 0xf5

	// refusalTimeout gives an error message time for one retransmission.
	refusalTimeout = 4 * time.Second
)

// Connect makes a handshake with the server at coap://host[:port][/path]. The
// default path is /.well-known/edhoc.
//
// If the server asks for another suite, method or credential, Connect tries again
// as [edhoc.Initiator.Retry] says. A final refusal is an [*edhoc.PeerError]. A
// silent server takes up to 93 seconds to give up on, unless ctx ends sooner.
func Connect(ctx context.Context, uri string, config edhoc.Config) (*edhoc.Session, error) {
	address, options, err := parseURI(uri)
	if err != nil {
		return nil, err
	}
	initiator, err := edhoc.NewInitiator(config)
	if err != nil {
		return nil, err
	}
	socket, err := new(net.Dialer).DialContext(ctx, "udp", address)
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	return client{coapx.NewConn(socket), options, config}.negotiate(ctx, initiator)
}

func parseURI(uri string) (address string, options message.Options, err error) {
	u, err := url.Parse(uri)
	switch {
	case err != nil:
		return "", nil, err
	case u.Scheme != "coap" || u.Hostname() == "" || u.User != nil || u.Fragment != "":
		return "", nil, fmt.Errorf("%q is not of the form coap://host[:port][/path]", u.Redacted())
	case u.Path == "" || u.Path == "/":
		u.Path, u.RawPath = defaultPath, ""
	}
	options, err = coapx.URIOptions(u)
	return net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), defaultPort)), options, err
}

type client struct {
	conn     *coapx.Conn
	resource message.Options
	config   edhoc.Config
}

func (c client) negotiate(ctx context.Context, i *edhoc.Initiator) (*edhoc.Session, error) {
	var noSuite error // says more than the refusal of a method that was tried after it
	for {
		session, err := c.handshake(ctx, i)
		refusal, ok := errors.AsType[*edhoc.PeerError](err)
		if !ok {
			return session, err
		}
		answersMessage1 := i.PeerConnectionID() == nil
		if refusal.Code == edhoc.CodeWrongSuite {
			noSuite = fmt.Errorf("no cipher suite suits both sides' keys: %w", err)
		}
		if i = i.Retry(refusal); i != nil {
			continue
		}
		if noSuite != nil && answersMessage1 {
			err = noSuite
		}
		return nil, err
	}
}

func (c client) handshake(ctx context.Context, i *edhoc.Initiator) (_ *edhoc.Session, err error) {
	defer func() {
		if err == nil {
			return
		}
		i.Abort()
		if unconfirmed, err := i.Session(); err == nil {
			unconfirmed.Wipe()
		}
		c.refuse(ctx, i)
	}()
	message1, err := i.Message1()
	if err != nil {
		return nil, err
	}
	message2, err := c.post(ctx, []byte{newExchange}, message1)
	if err != nil {
		return nil, err
	}
	message3, err := i.Message3(ctx, message2)
	if err != nil {
		return nil, err
	}
	message4, err := c.post(ctx, edhoc.AppendIdentifier(nil, i.PeerConnectionID()), message3)
	if err == nil && c.config.Message4 {
		err = i.Confirm(message4)
	}
	if err != nil {
		return nil, err
	}
	return i.Session()
}

// refuse tells the server of a failure on this side, if there is a C_R to name the
// exchange by. Should that be lost, the server's half expires.
func (c client) refuse(ctx context.Context, i *edhoc.Initiator) {
	if id, refusal := i.PeerConnectionID(), i.ErrorMessage(); id != nil && refusal != nil {
		ctx, cancel := context.WithTimeout(ctx, refusalTimeout)
		defer cancel()
		c.post(ctx, edhoc.AppendIdentifier(nil, id), refusal)
	}
}

// post sends one EDHOC message and returns the next. An error message comes back
// as an *edhoc.PeerError.
func (c client) post(ctx context.Context, prefix, body []byte) ([]byte, error) {
	limit := maxMessage(c.config)
	m, err := c.conn.Do(ctx, message.Message{
		Code:    codes.POST,
		Options: append(slices.Clip(c.resource), coapx.Uint(message.ContentFormat, formatPrefixed)),
		Payload: slices.Concat(prefix, body),
	}, limit)
	switch {
	case errors.Is(err, coapx.ErrTooLarge):
		return nil, &c509.LimitError{What: "bytes in an EDHOC message", Max: limit}
	case errors.Is(err, coapx.ErrBlock):
		return nil, fmt.Errorf("%w: %w", c509.ErrMalformed, err)
	case err != nil:
		return nil, err
	}
	isEDHOC := allows(m.Options, message.ContentFormat, formatEDHOC)
	switch refusal := edhoc.ParsePeerError(m.Payload); {
	case isEDHOC && refusal != nil:
		return nil, refusal
	case m.Code>>5 != 2 || m.Code == codes.Continue:
		return nil, fmt.Errorf("the server answered %s", coapx.Status(m.Code))
	case !isEDHOC && len(m.Payload) > 0:
		return nil, fmt.Errorf("%w: the response's Content-Format is not %d", c509.ErrMalformed, formatEDHOC)
	}
	return m.Payload, nil
}

func maxMessage(c edhoc.Config) int { return cmp.Or(c.MaxMessageSize, edhoc.DefaultMaxMessageSize) }

// allows reports whether a Content-Format or Accept option is format, or absent.
func allows(options message.Options, id message.OptionID, format uint32) bool {
	stated, err := options.GetUint32(id)
	return err != nil || stated == format
}
