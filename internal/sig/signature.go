package sig

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/fips140"
	"crypto/rand"
	_ "crypto/sha1" // linked for crypto.SHA1
	"crypto/sha256"
	"crypto/sha3"
	_ "crypto/sha512" // linked for crypto.SHA384 and crypto.SHA512
	"errors"
	"fmt"
	"reflect"

	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
)

// A SignatureAlgorithm makes and checks signatures in their X.509 form.
type SignatureAlgorithm struct {
	// Identifier is the DER AlgorithmIdentifier.
	Identifier []byte
	// Verify returns fault.ErrKeyMismatch for a key of the wrong kind and
	// fault.ErrSignature for a wrong signature.
	Verify func(key crypto.PublicKey, message, signature []byte) error
	// Sign is nil for an algorithm that only verifies.
	Sign func(key crypto.Signer, message []byte) ([]byte, error)
}

var signatureAlgorithms = listOf(
	ecdsaWithHash(registry.ECDSAWithSHA256, crypto.SHA256),
	ecdsaWithHash(registry.ECDSAWithSHA384, crypto.SHA384),
	ecdsaWithHash(registry.ECDSAWithSHA512, crypto.SHA512),
	SignatureAlgorithm{signatureID(registry.Ed25519), verifyEd25519, SignPure},
	pkcs1(registry.RSAWithSHA256, crypto.SHA256),
	pkcs1(registry.RSAWithSHA384, crypto.SHA384),
	pkcs1(registry.RSAWithSHA512, crypto.SHA512),
	pss(signatureID(registry.PSSWithSHA256), crypto.SHA256, 32),
	pss(signatureID(registry.PSSWithSHA384), crypto.SHA384, 48),
	pss(signatureID(registry.PSSWithSHA512), crypto.SHA512, 64),
	verifyOnly(pkcs1(registry.RSAWithSHA1, crypto.SHA1)),
	verifyOnly(ecdsaWithHash(registry.ECDSAWithSHA1, crypto.SHA1)),
	ecdsaWith(registry.ECDSAWithSHAKE128, func(m []byte) []byte { return sha3.SumSHAKE128(m, 32) }),
	ecdsaWith(registry.ECDSAWithSHAKE256, func(m []byte) []byte { return sha3.SumSHAKE256(m, 64) }),
	SignatureAlgorithm{signatureID(registry.Unsigned), verifyUnsigned, nil},
)

func lookup(identifier []byte) (SignatureAlgorithm, error) {
	for _, a := range signatureAlgorithms.all() {
		if bytes.Equal(a.Identifier, identifier) {
			return a, nil
		}
	}
	if a, ok := rsaVariant(identifier); ok {
		return a, nil
	}
	return SignatureAlgorithm{}, unsupportedSignature(identifier)
}

// Verify checks a signature over message.
func Verify(identifier []byte, key crypto.PublicKey, message, signature []byte) error {
	a, err := lookup(identifier)
	if err != nil {
		return err
	}
	if err = a.Verify(key, message, signature); err == fault.ErrKeyMismatch {
		return mismatch(identifier, key)
	}
	return err
}

func mismatch(identifier []byte, key crypto.PublicKey) error {
	described, err := Describe(key)
	if err != nil {
		return err
	}
	return fmt.Errorf("%w: %s cannot be used with a key of type %s",
		fault.ErrKeyMismatch, registry.Signatures.DescribeAlgorithm(identifier), described.Name())
}

// Sign returns a signature over message.
func Sign(identifier []byte, key crypto.Signer, message []byte) ([]byte, error) {
	a, err := lookup(identifier)
	if err != nil {
		return nil, err
	}
	if a.Sign == nil {
		return nil, fmt.Errorf("%w: signing with %s", fault.ErrUnsupported, registry.Signatures.DescribeAlgorithm(identifier))
	}
	return a.Sign(key, message)
}

// SignChecked is Sign for signatures that outlive the process. It verifies the
// result, so that a faulty signer cannot put a bad one, or its key, on record.
func SignChecked(identifier []byte, key crypto.Signer, message []byte) ([]byte, error) {
	signature, err := Sign(identifier, key, message)
	if err != nil {
		return nil, err
	}
	if err := Verify(identifier, key.Public(), message, signature); err != nil {
		return nil, fmt.Errorf("checking the new signature: %w", err)
	}
	return signature, nil
}

// Public returns the public half of a private key, and an error where asking
// the key itself would panic.
func Public(key interface{ Public() crypto.PublicKey }) (crypto.PublicKey, error) {
	v := reflect.ValueOf(key)
	if key == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, errors.New("no private key")
	}
	if k, ok := key.(ed25519.PrivateKey); ok && len(k) != ed25519.PrivateKeySize {
		return nil, fault.Malformed("private key", "an Ed25519 key has 64 bytes, not %d", len(k))
	}
	if v.Kind() == reflect.Slice { // as above, for the types that were registered
		for _, a := range addedPrivate.all() {
			if _, err := a.Marshal(key); err != nil {
				return nil, err
			}
		}
	}
	public := key.Public()
	// A privkey.Key that only passes through knows why it has no public half.
	if k, ok := key.(interface {
		Private() (crypto.PrivateKey, error)
	}); ok && public == nil {
		if _, err := k.Private(); err != nil {
			return nil, err
		}
	}
	return public, nil
}

// DescribeSigner is Describe for the public half of a key that can sign.
func DescribeSigner(key crypto.Signer) (Key, error) {
	public, err := Public(key)
	if err != nil {
		return Key{}, err
	}
	if err := checkConstantTime(public); err != nil {
		return Key{}, err
	}
	described, err := Describe(public)
	if err == nil && described.Algorithm.Signature == nil {
		err = fmt.Errorf("%w: a key of type %s cannot sign", fault.ErrKeyMismatch, described.Name())
	}
	return described, err
}

func isNIST(c elliptic.Curve) bool {
	return c == elliptic.P256() || c == elliptic.P384() || c == elliptic.P521()
}

// checkConstantTime refuses to sign on a curve that crypto/ecdsa handles with
// math/big, whose timing gives the private key away.
func checkConstantTime(public crypto.PublicKey) error {
	if k, ok := public.(*ecdsa.PublicKey); ok && hasPoint(k) && !isNIST(k.Curve) {
		return fmt.Errorf("%w: signing on the curve %s; only P-256, P-384 and P-521 sign", fault.ErrUnsupported, k.Params().Name)
	}
	return nil
}

// checkAddedCurve turns into errors what crypto/ecdsa would panic on, when the
// curve is not one of its own.
func checkAddedCurve(k *ecdsa.PublicKey) error {
	described, err := Describe(k)
	if err != nil {
		return err
	}
	if fips140.Enforced() {
		return fmt.Errorf("%w: %s in FIPS 140-only mode", fault.ErrUnsupported, described.Name())
	}
	//lint:ignore SA1019 the replacements know only the NIST curves
	if !k.IsOnCurve(k.X, k.Y) {
		return fault.Malformed("public key", "not a point on %s", described.Name())
	}
	return nil
}

// Verdict turns the result of a primitive into an error.
func Verdict(valid bool) error {
	if !valid {
		return fault.ErrSignature
	}
	return nil
}

func verifyOnly(a SignatureAlgorithm) SignatureAlgorithm {
	a.Sign = nil
	return a
}

func digest(hash crypto.Hash, message []byte) []byte {
	if hash == crypto.SHA256 { // the usual one, without a hash state on the heap
		sum := sha256.Sum256(message)
		return sum[:]
	}
	h := hash.New()
	h.Write(message)
	return h.Sum(nil)
}

func ecdsaWith(id int64, digest func([]byte) []byte) SignatureAlgorithm {
	verify := func(key crypto.PublicKey, message, signature []byte) error {
		k, ok := key.(*ecdsa.PublicKey)
		if !ok || !hasPoint(k) {
			return fault.ErrKeyMismatch
		}
		if !isNIST(k.Curve) {
			if err := checkAddedCurve(k); err != nil {
				return err
			}
		}
		return Verdict(ecdsa.VerifyASN1(k, digest(message), signature))
	}
	return SignatureAlgorithm{Identifier: signatureID(id), Verify: verify}
}

func ecdsaWithHash(id int64, hash crypto.Hash) SignatureAlgorithm {
	a := ecdsaWith(id, func(message []byte) []byte { return digest(hash, message) })
	a.Sign = func(key crypto.Signer, message []byte) ([]byte, error) {
		if err := checkConstantTime(key.Public()); err != nil {
			return nil, err
		}
		return key.Sign(rand.Reader, digest(hash, message), hash)
	}
	return a
}

func verifyEd25519(key crypto.PublicKey, message, signature []byte) error {
	k := marshalEd25519(key)
	if k == nil {
		return fault.ErrKeyMismatch
	}
	return Verdict(ed25519.Verify(k, message, signature))
}

// SignPure signs with an algorithm that takes the message, not a digest.
func SignPure(key crypto.Signer, message []byte) ([]byte, error) {
	return key.Sign(rand.Reader, message, crypto.Hash(0))
}

func verifyUnsigned(crypto.PublicKey, []byte, []byte) error {
	return fmt.Errorf("%w: the algorithm is Unsigned", fault.ErrSignature)
}
