package meshcore

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/dechirp/dechirp/internal/textio/text"
)

// Channel is a name and a key. Make one with NewChannel or Hashtag.
type Channel struct {
	Name   string
	hash   uint8
	secret []byte
	key    cipher.Block
}

// NewChannel takes a key of 16 or 32 bytes. Its error does not quote the key.
func NewChannel(name string, secret []byte) (Channel, error) {
	if len(secret) != aes.BlockSize && len(secret) != 2*aes.BlockSize {
		return Channel{}, errors.New("a MeshCore key is 32 hex digits; copy it as the app shows it")
	}
	key, _ := aes.NewCipher(secret[:aes.BlockSize]) // of the right length
	return Channel{text.Harmless(name), sha256.Sum256(secret)[0], slices.Clone(secret), key}, nil
}

// Hashtag returns the channel whose key follows from a name such as #test.
func Hashtag(name string) Channel {
	sum := sha256.Sum256([]byte(name))
	c, _ := NewChannel(name, sum[:aes.BlockSize]) // of the right length
	return c
}

// public returns the channel that every node starts with. Its key is published.
var public = sync.OnceValue(func() Channel {
	c, _ := NewChannel("Public", []byte{0x8b, 0x33, 0x87, 0xe9, 0xc5, 0xcd, 0xea, 0x6a, 0xc9, 0xe5, 0xed, 0xba, 0xa1, 0x15, 0xcd, 0x72})
	return c
})

func (c Channel) mac(ciphertext []byte) []byte {
	h := hmac.New(sha256.New, c.secret)
	h.Write(ciphertext)
	return h.Sum(nil)[:macBytes]
}

// open returns nil unless the body is this channel's.
func (c Channel) open(body []byte) []byte {
	if c.key == nil || body[0] != c.hash || !hmac.Equal(body[1:1+macBytes], c.mac(body[1+macBytes:])) {
		return nil
	}
	plain := slices.Clone(body[1+macBytes:])
	for block := range slices.Chunk(plain, aes.BlockSize) {
		c.key.Decrypt(block, block)
	}
	return plain
}

// text  time 4 │ flags │ "name: text" │ zeros
// data  type 2 │ length │ bytes │ zeros
func (p *Packet) decrypt(e envelope, own []Channel) {
	const lastTextKind = 2 // in the flags' upper six bits
	for _, c := range append(slices.Clip(own), public()) {
		plain := c.open(e.body)
		switch le := binary.LittleEndian; {
		case plain == nil:
		case e.kind == typeGroupData && int(plain[2]) <= len(plain)-3:
			p.Channel, p.DataType, p.Payload = c.Name, new(le.Uint16(plain)), hex.EncodeToString(plain[3:3+int(plain[2])])
			return
		case e.kind == typeGroupText && plain[4]>>2 <= lastTextKind:
			said, _, _ := strings.Cut(string(plain[5:]), "\x00")
			if sender, rest, named := strings.Cut(said, ": "); named {
				p.Sender, said = text.Harmless(sender), rest
			}
			p.Channel, p.UnixTime, p.Text = c.Name, le.Uint32(plain), text.HarmlessLines(said)
			return
		}
	}
}
