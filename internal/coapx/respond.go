package coapx

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/plgd-dev/go-coap/v3/message"
	"github.com/plgd-dev/go-coap/v3/message/codes"
	"github.com/plgd-dev/go-coap/v3/net/client"
)

// A Handler returns the code, options and whole payload of a response. The
// servers remember nothing, so it runs again for each block and for a duplicate.
type Handler func(ctx context.Context, request message.Message) message.Message

// A limit returns the largest block for a request, and options to send with a
// block that it has made smaller.
type limit func(request message.Message) (size int, options message.Options)

func unlimited(message.Message) (int, message.Options) { return maxBlock, nil }

// respond returns the datagram that answers another, or nil.
func respond(ctx context.Context, h Handler, datagram []byte, l limit) []byte {
	request, err := decode(datagram)
	confirmable := request.Type == message.Confirmable
	var reply message.Message
	switch {
	case err != nil || !isRequest(request.Code):
		if !confirmable {
			return nil
		}
		reply = message.Message{Type: message.Reset, MessageID: request.MessageID}
	case confirmable:
		reply = answer(ctx, h, request, l)
		reply.Type, reply.MessageID, reply.Token = message.Acknowledgement, request.MessageID, request.Token
	case request.Type == message.NonConfirmable:
		if reply = answer(ctx, h, request, l); reply.Code == codes.BadOption {
			return nil // RFC 7252, section 5.4.1
		}
		reply.Type, reply.MessageID, reply.Token = message.NonConfirmable, rand.Int32N(1<<16), request.Token
	default:
		return nil
	}
	out, err := encode(reply)
	if err != nil {
		return nil
	}
	return out
}

// answer cuts the requested block from the handler's response.
func answer(ctx context.Context, h Handler, request message.Message, l limit) message.Message {
	if len(client.GetUnknownCriticalOptions(request.Options)) > 0 || request.Options.HasOption(message.Block1) {
		return message.Message{Code: codes.BadOption}
	}
	asked, err := block2(request.Options)
	if err != nil {
		return message.Message{Code: codes.BadRequest}
	}
	m := h(ctx, request)
	size, extra := l(request)
	total := len(m.Payload)
	if total == 0 || asked.size == 0 && total <= size {
		return m
	}
	if asked.offset >= total {
		return message.Message{Code: codes.BadOption}
	}
	if asked.size != 0 && asked.size <= size {
		size, extra = asked.size, nil
	}
	end := min(asked.offset+size, total)
	m.Payload = m.Payload[asked.offset:end]
	b := block{offset: asked.offset, size: size, more: end < total}
	m.Options = slices.Concat(m.Options, extra, message.Options{b.option(), Uint(message.Size2, uint32(total))})
	return m
}
