package neighbourhood

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"slices"

	"github.com/dechirp/dechirp/message/meshtastic"
)

// The published keys: that which Meshtastic's apps show as AQ==, and that of MeshCore's public channel.
const (
	MeshtasticDefaultKey = "\xd4\xf1\xbb\x3a\x20\x29\x07\x59\xf0\xbc\xff\xab\xcf\x4e\x69\x01"
	MeshCorePublicKey    = "\x8b\x33\x87\xe9\xc5\xcd\xea\x6a\xc9\xe5\xed\xba\xa1\x15\xcd\x72"
)

// MeshtasticChannel is a sender's. Its key has 16 or 32 bytes.
type MeshtasticChannel struct{ Name, Key string }

// LongFast is the channel that every Meshtastic node starts with.
var LongFast = MeshtasticChannel{"LongFast", MeshtasticDefaultKey}

// Seal returns a packet of a header, which gets the channel's hash, and of a protobuf, which is encrypted.
func (c MeshtasticChannel) Seal(header [meshtastic.HeaderBytes]byte, data []byte) []byte {
	const fromAt, idAt, hashAt = 4, 8, 13
	header[hashAt] = 0
	for _, b := range []byte(c.Name + c.Key) {
		header[hashAt] ^= b
	}

	var counter [aes.BlockSize]byte
	copy(counter[:], header[idAt:idAt+4])
	copy(counter[8:], header[fromAt:fromAt+4])
	sealed := make([]byte, len(data))
	cipher.NewCTR(newCipher(c.Key), counter[:]).XORKeyStream(sealed, data)
	return slices.Concat(header[:], sealed)
}

// SealMeshCore returns the body of a group packet, under a key of 16 bytes.
func SealMeshCore(key string, plain []byte) []byte {
	const macBytes = 2
	sealed := slices.Concat(plain, make([]byte, (aes.BlockSize-len(plain)%aes.BlockSize)%aes.BlockSize))
	blockCipher := newCipher(key)
	for block := range slices.Chunk(sealed, aes.BlockSize) {
		blockCipher.Encrypt(block, block)
	}

	mac := hmac.New(sha256.New, []byte(key))
	mac.Write(sealed)
	return slices.Concat([]byte{sha256.Sum256([]byte(key))[0]}, mac.Sum(nil)[:macBytes], sealed)
}

func newCipher(key string) cipher.Block {
	block, err := aes.NewCipher([]byte(key))
	if err != nil {
		panic(err) // a scene's keys are its own
	}
	return block
}
