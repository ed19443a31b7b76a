package coap

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"sync"
)

// idSize fits the OSCORE nonce of every suite. With 10,000 exchanges half open, a
// guess names one of them once in a hundred million tries.
const idSize = 5

// identifiers issues C_R. Each is a counter under a secret permutation, so none
// repeats and none tells of another, and there is no table of those issued.
type identifiers struct {
	mu    sync.Mutex
	key   [32]byte
	count uint64
}

func (s *identifiers) next(peerID []byte) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.count == 0 {
		rand.Read(s.key[:])
	}
	for s.count < 1<<(8*idSize) {
		id := s.permute(s.count)
		if s.count++; !bytes.Equal(id, peerID) {
			return id, nil
		}
	}
	return nil, errors.New("every connection identifier has been issued")
}

// permute is a Feistel network.
func (s *identifiers) permute(n uint64) []byte {
	const half, rounds = 4 * idSize, 10
	const mask = 1<<half - 1
	left, right := n>>half, n&mask
	var input [len(s.key) + 8]byte
	copy(input[:], s.key[:])
	for round := range uint64(rounds) {
		binary.BigEndian.PutUint64(input[len(s.key):], round<<half|right)
		sum := sha256.Sum256(input[:])
		left, right = right, left^(binary.BigEndian.Uint64(sum[:])&mask)
	}
	return binary.BigEndian.AppendUint64(nil, left<<half|right)[8-idSize:]
}
