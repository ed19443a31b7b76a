package coapx

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/plgd-dev/go-coap/v3/message"
	"github.com/plgd-dev/go-coap/v3/message/codes"
	"github.com/plgd-dev/go-coap/v3/net/client"
)

// Errors of a transfer.
var (
	ErrTooLarge = errors.New("the body is too large")
	ErrChanged  = errors.New("the resource changed during the transfer")
	ErrBlock    = errors.New("bad block-wise transfer")
)

// errEchoOffered ends a transfer that will take fewer round trips if it starts
// again with the server's Echo value.
var errEchoOffered = errors.New("the server offers an Echo value")

// Do sends the code, options and payload of request, in blocks if need be.
// The response has the options of its first block and a whole payload of at most
// maxBody bytes. An error code is a response like any other. If ctx ends first,
// Do closes the connection.
func (c *Conn) Do(ctx context.Context, request message.Message, maxBody int) (message.Message, error) {
	defer context.AfterFunc(ctx, func() { c.Close() })()
	if len(request.Payload) > maxBlock {
		// The tag keeps the blocks apart from any others (RFC 9175, section 3).
		tag := message.Option{ID: message.RequestTag, Value: make([]byte, 4)}
		rand.Read(tag.Value)
		request.Options = append(slices.Clip(request.Options), tag)
	}
	response, err := c.transfer(request, maxBody)
	if errors.Is(err, errEchoOffered) {
		response, err = c.transfer(request, maxBody)
	}
	if errors.Is(err, ErrChanged) && request.Code == codes.GET {
		response, err = c.transfer(request, maxBody)
	}
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	return response, err
}

func (c *Conn) transfer(request message.Message, maxBody int) (message.Message, error) {
	var whole, none message.Message
	mayRestart := request.Code == codes.GET && c.echo == nil
	for next := request; ; {
		m, err := c.upload(next)
		if err != nil {
			return none, err
		}
		// An error has no further blocks unless it says so, as an EDHOC error may.
		if m.Code>>5 != 2 && !m.Options.HasOption(message.Block2) {
			m.Payload = m.Payload[:min(len(m.Payload), maxBody)]
			return m, nil
		}
		have := len(whole.Payload)
		if have == 0 {
			whole.Code, whole.Options = m.Code, m.Options
		} else if m.Code != whole.Code || differs(whole, m, message.ETag) || differs(whole, m, message.ContentFormat) {
			return none, ErrChanged
		}
		b, err := checkBlock(m, have)
		if err != nil {
			return none, fmt.Errorf("%w: %w", ErrBlock, err)
		}
		announced, _ := m.Options.GetUint32(message.Size2)
		if max(int64(announced), int64(have+len(m.Payload))) > int64(maxBody) {
			return none, ErrTooLarge
		}
		whole.Payload = append(whole.Payload, m.Payload...)
		if !b.more {
			return whole, nil
		}
		if mayRestart && have == 0 && b.size < maxBlock && m.Options.HasOption(message.Echo) {
			return none, errEchoOffered
		}
		following := block{offset: len(whole.Payload), size: b.size}
		next = message.Message{Code: request.Code, Options: append(slices.Clip(request.Options), following.option(message.Block2))}
	}
}

// upload is ask for a payload of any size. It returns the response to the last
// block, or to the first that is refused.
// A server with small buffers may answer 4.13 and name a size that it can take
// (RFC 7959, section 2.9.3).
func (c *Conn) upload(request message.Message) (m message.Message, err error) {
	size := maxBlock
	if len(request.Payload) <= size {
		m, err = c.ask(request)
		size = len(request.Payload)
	} else {
		m, err = c.uploadBlocks(request, size)
	}
	for err == nil && m.Code == codes.RequestEntityTooLarge {
		hint, bad := readBlock(m.Options, message.Block1)
		if bad != nil || hint.size == 0 || hint.size >= size {
			break
		}
		size = hint.size
		m, err = c.uploadBlocks(request, size)
	}
	return m, err
}

func (c *Conn) uploadBlocks(request message.Message, size int) (message.Message, error) {
	body, options := request.Payload, slices.Clip(request.Options)
	for b := (block{size: size}); ; {
		end := min(b.offset+b.size, len(body))
		b.more = end < len(body)
		request.Payload = body[b.offset:end]
		request.Options = append(options, b.option(message.Block1), Uint(message.Size1, uint32(len(body))))
		m, err := c.ask(request)
		if err != nil || !b.more || m.Code>>5 != 2 {
			return m, err
		}
		taken, err := readBlock(m.Options, message.Block1)
		if err != nil || taken.size == 0 {
			return m, fmt.Errorf("%w: the server did not acknowledge the block at byte %d", ErrBlock, b.offset)
		}
		b.offset, b.size = end, min(b.size, taken.size)
	}
}

// checkBlock returns the Block2 option of m, which must continue a body of have
// bytes. As only the last block may be short, every round trip makes progress.
func checkBlock(m message.Message, have int) (block, error) {
	b, err := readBlock(m.Options, message.Block2)
	switch {
	case err != nil:
		return b, err
	case b.offset != have:
		return b, fmt.Errorf("asked for byte %d, got byte %d", have, b.offset)
	case b.size != 0 && len(m.Payload) > b.size, b.more && len(m.Payload) < b.size:
		return b, fmt.Errorf("%d bytes in a block of %d", len(m.Payload), b.size)
	}
	return b, nil
}

// differs reports whether a later block contradicts the first. Some servers put
// an option in the first block only.
func differs(first, later message.Message, id message.OptionID) bool {
	was, _ := first.Options.GetBytes(id)
	is, err := later.Options.GetBytes(id)
	return err == nil && !bytes.Equal(was, is)
}

// ask is exchange with the Echo option, answering at most one challenge.
func (c *Conn) ask(request message.Message) (message.Message, error) {
	options := slices.Clip(request.Options)
	for challenged := false; ; challenged = true {
		if c.echo != nil {
			request.Options = append(options, message.Option{ID: message.Echo, Value: c.echo})
		}
		m, err := c.exchange(request)
		if err != nil {
			return m, err
		}
		if unknown := client.GetUnknownCriticalOptions(m.Options); len(unknown) > 0 {
			return m, fmt.Errorf("the response has a bad or unknown critical option, %d", unknown[0])
		}
		echo, err := m.Options.GetBytes(message.Echo)
		if err != nil {
			return m, nil
		}
		c.echo = echo
		if challenged || m.Code != codes.Unauthorized {
			return m, nil
		}
	}
}
