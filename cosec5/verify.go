package cosec5

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/veraison/go-cose"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/headers"
	"github.com/goc509/go-c509/internal/budget"
	"github.com/goc509/go-c509/internal/envelope"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/trust"
)

var (
	// ErrDetached is a detached message without [WithPayload], or the reverse.
	ErrDetached = errors.New("detached payload")
	// ErrNoAlgorithm is a message whose algorithm is missing from the protected
	// bucket, where RFC 9052 requires it.
	ErrNoAlgorithm = errors.New("no algorithm in the protected bucket")
)

// A Verifier verifies messages against one trust configuration. It is safe for
// concurrent use, and it gets faster on chains that it has seen, so make one and
// keep it.
type Verifier struct {
	settings settings
	resolver *trust.Resolver
}

// NewVerifier returns a Verifier, or chain.ErrNoRoots.
func NewVerifier(config trust.Config, opts ...Option) (*Verifier, error) {
	s, err := newSettings(verifying, opts)
	if err != nil {
		return nil, err
	}
	resolver, err := trust.NewResolver(config)
	if err != nil {
		return nil, err
	}
	return &Verifier{s, resolver}, nil
}

// Verified is a message whose signer is trusted and whose signature is good.
type Verified struct {
	Payload []byte
	// Signer is who signed. For a COSE_Sign it is the first of Signatures.
	Signer *trust.Identity
	// Headers are the message's own. Only the protected ones are authentic.
	Headers cose.Headers
	// Signatures are the good ones, one for each key. Anyone can remove a
	// signature from a COSE_Sign, so check here for the signers that you need.
	Signatures []Signature
}

// A Signature is one verified signature.
type Signature struct {
	Signer *trust.Identity
	// Headers are the signature's own; in a COSE_Sign1, the message's.
	Headers cose.Headers
}

// Verify checks a COSE_Sign1 or COSE_Sign, which may be untagged or inside a CWT
// tag. It keeps no reference to message.
func (v *Verifier) Verify(ctx context.Context, message []byte, opts ...MessageOption) (*Verified, error) {
	if v == nil || v.resolver == nil {
		return nil, errors.New("no verifier")
	}
	m, err := newMessageSettings(verifying, opts)
	if err != nil {
		return nil, err
	}
	if err := v.settings.checkSize(len(message)); err != nil {
		return nil, err
	}
	parsed, err := envelope.Parse(message, envelope.Sign)
	if err != nil {
		return nil, err
	}
	if parsed.Kind != envelope.Sign1 && parsed.Kind != envelope.Sign {
		return nil, fault.Malformed("COSE message", "it is a %v, which is not signed", parsed.Kind)
	}
	got := &Verified{Headers: parsed.Headers}
	if got.Payload, err = m.content(parsed); err != nil {
		return nil, err
	}
	if parsed.Kind == envelope.Sign {
		got.Signatures, err = v.verifySign(ctx, parsed, got.Payload, m.external)
	} else {
		got.Signatures, err = v.verifySign1(ctx, parsed, got.Payload, m.external)
	}
	if err != nil {
		return nil, err
	}
	got.Signer = got.Signatures[0].Signer
	return got, nil
}

// content returns the message's own content or the detached one, never a choice
// of two.
func (m *messageSettings) content(parsed *envelope.Message) ([]byte, error) {
	switch {
	case parsed.Content == nil && m.payload == nil:
		return nil, fmt.Errorf("%w: the message has no payload, and none was given", ErrDetached)
	case parsed.Content == nil:
		return m.payload, nil
	case m.payload != nil:
		return nil, fmt.Errorf("%w: one was given, but the message has its own", ErrDetached)
	}
	return parsed.Content, nil
}

func (v *Verifier) verifySign1(ctx context.Context, parsed *envelope.Message, payload, external []byte) ([]Signature, error) {
	signature, err := v.authenticate(ctx, parsed.Headers, parsed.Proof, func(key cose.Verifier) error {
		return key.Verify(envelope.Structure("Signature1", protectedBytes(parsed.Headers), external, payload), parsed.Proof)
	})
	return []Signature{signature}, err
}

func (v *Verifier) verifySign(ctx context.Context, parsed *envelope.Message, payload, external []byte) (good []Signature, err error) {
	if err := checkCritical(v.resolver, &parsed.Headers); err != nil {
		return nil, err
	}
	ctx, work := budget.Attach(ctx)
	var failures []error
	for i, layer := range parsed.Layers {
		raw := cose.Signature{Headers: layer.Headers, Signature: layer.Bytes}
		signature, err := v.authenticate(ctx, layer.Headers, layer.Bytes, func(key cose.Verifier) error {
			return raw.Verify(key, parsed.Headers.RawProtected, payload, external)
		})
		if err == nil {
			if !slices.ContainsFunc(good, signature.sameKey) {
				good = append(good, signature)
			}
			continue
		}
		failures = append(failures, fmt.Errorf("signature %d of %d: %w", i+1, len(parsed.Layers), err))
		if !v.settings.anyOf {
			return nil, failures[0]
		}
		if cmp.Or(work.Err(), ctx.Err()) != nil {
			break
		}
	}
	if len(good) == 0 {
		return nil, fault.Several("signatures", failures)
	}
	return good, nil
}

func (s Signature) sameKey(other Signature) bool {
	a, _ := s.Signer.Leaf().PublicKeyInfo() // both have verified a signature
	b, _ := other.Signer.Leaf().PublicKeyInfo()
	return bytes.Equal(a, b)
}

// authenticate resolves the signer of one layer and checks its signature.
func (v *Verifier) authenticate(ctx context.Context, h cose.Headers, signature []byte, check func(cose.Verifier) error) (Signature, error) {
	refs, err := headers.Get(&h)
	if err != nil {
		return Signature{}, err
	}
	alg, err := protectedAlgorithm(h)
	if err != nil {
		return Signature{}, err
	}
	if len(signature) == 0 {
		return Signature{}, fmt.Errorf("%w: it is empty", c509.ErrSignature)
	}
	signer, err := v.resolver.Resolve(ctx, refs, trust.Signing, func(id *trust.Identity) error {
		key, err := id.Verifier(alg)
		if err != nil {
			return err
		}
		return check(key)
	})
	return Signature{signer, h}, err
}

func protectedAlgorithm(h cose.Headers) (cose.Algorithm, error) {
	alg, err := h.Protected.Algorithm()
	switch {
	case errors.Is(err, cose.ErrAlgorithmNotFound):
		return 0, ErrNoAlgorithm
	case err != nil:
		return 0, fmt.Errorf("%w: %.80q", c509.ErrUnsupported, h.Protected[cose.HeaderLabelAlgorithm])
	}
	return alg, nil
}

// checkCritical checks a layer that names no certificate.
func checkCritical(resolver *trust.Resolver, h *cose.Headers) error {
	labels, err := headers.Critical(h)
	if err != nil {
		return err
	}
	return resolver.CheckCritical(labels)
}
