// Package edhoc is the key exchange of RFC 9528, without I/O. Package edhoc/coap
// runs it over CoAP, and package edhoc/cred has its credentials.
//
//	message1, err := initiator.Message1()
//	message2, err := responder.Message2(message1)
//	message3, err := initiator.Message3(ctx, message2)
//	message4, err := responder.Finish(ctx, message3) // nil without Config.Message4
//	err = initiator.Confirm(message4)                // only with it
//
// Each side then has a [Session], with the authenticated peer and the keys.
//
// An [Initiator] or [Responder] serves one exchange and is not safe for concurrent
// use. Any error ends the exchange and wipes its secrets: send the result of
// ErrorMessage to the peer if there is one, and on the Initiator's side see
// whether [Initiator.Retry] has something else to try.
package edhoc
