package edhoc

import (
	"crypto"
	"crypto/hmac"
	"crypto/sha3"
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
	"slices"

	"golang.org/x/crypto/hkdf"

	"github.com/goc509/go-c509/certhash"
	"github.com/goc509/go-c509/internal/cursor"
)

// The values of info_label (section 4.1.2 and appendix H).
const (
	labelSalt3e2m    = 1
	labelMAC2        = 2
	labelK3          = 3 // and IV_3 after it
	labelSalt4e3m    = 5
	labelMAC3        = 6
	labelPRKOut      = 7
	labelK4          = 8 // and IV_4 after it
	labelPRKExporter = 10
	labelKeyUpdate   = 11
)

// A hash is the EDHOC hash algorithm, with the key derivation built on it.
type hash struct {
	id   certhash.Algorithm
	sha2 crypto.Hash // 0 for SHAKE256
	size int
}

func (h hash) sum(parts ...[]byte) []byte {
	sum, _ := certhash.Sum(h.id, slices.Concat(parts...)) // every suite's hash is supported
	return sum.Value
}

// extract is EDHOC_Extract.
func (h hash) extract(salt, secret []byte) []byte {
	if h.sha2 == 0 {
		return kmac256(salt, secret, h.size)
	}
	mac := hmac.New(h.sha2.New, salt)
	mac.Write(secret)
	return mac.Sum(nil)
}

// maxOutput is the most that HKDF can give. KMAC has no such limit.
func (h hash) maxOutput() int { return 255 * h.size }

// kdf is EDHOC_KDF. With SHA-2 the length must not exceed maxOutput.
func (h hash) kdf(prk []byte, label int64, context []byte, length int) []byte {
	info := make(cursor.Writer, 0, len(context)+16)
	info.Int(label)
	info.Bytes(context)
	info.Uint(uint64(length))
	if h.sha2 == 0 {
		return kmac256(prk, info, length)
	}
	if length <= h.size { // every key of a handshake: the first block of HKDF-Expand
		mac := hmac.New(h.sha2.New, prk)
		mac.Write(append(info, 1))
		block := mac.Sum(nil)
		clear(block[length:])
		return block[:length:length]
	}
	out := make([]byte, length)
	hkdf.Expand(h.sha2.New, prk, info).Read(out)
	return out
}

// xorKeystream2 returns data XOR KEYSTREAM_2, continued as in appendix G where
// HKDF runs out.
func (h hash) xorKeystream2(prk2e, th2, data []byte) []byte {
	out, part := make([]byte, len(data)), h.maxOutput()
	if h.sha2 == 0 {
		part = len(data)
	}
	for i, at := int64(0), 0; at < len(data); i, at = i+1, at+part {
		keystream := h.kdf(prk2e, -i, th2, min(part, len(data)-at))
		subtle.XORBytes(out[at:], data[at:], keystream)
		clear(keystream)
	}
	return out
}

// kmac256 is KMAC256 of NIST SP 800-185, with an empty customization string.
func kmac256(key, data []byte, length int) []byte {
	shake := sha3.NewCSHAKE256([]byte("KMAC"), nil)
	rate, keyBits, outBits := minimal(shake.BlockSize()), minimal(8*len(key)), minimal(8*length)
	padded := slices.Concat([]byte{byte(len(rate))}, rate, []byte{byte(len(keyBits))}, keyBits, key)
	defer clear(padded)
	shake.Write(padded)
	shake.Write(make([]byte, (shake.BlockSize()-len(padded)%shake.BlockSize())%shake.BlockSize()))
	shake.Write(data)
	shake.Write(append(outBits, byte(len(outBits))))
	out := make([]byte, length)
	shake.Read(out)
	return out
}

// minimal returns n in as few big-endian bytes as hold it, and at least one.
func minimal(n int) []byte {
	return binary.BigEndian.AppendUint64(nil, uint64(n))[min(bits.LeadingZeros64(uint64(n))/8, 7):]
}
