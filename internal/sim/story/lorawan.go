package story

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/message/lorawan"
)

// uplinkFramingBytes are a header with a port, and the MIC.
const uplinkFramingBytes = 9 + 4

// session is the sender's side of LoRaWAN 1.0. It shares no code with the receiver's, which it is there to test.
type session struct {
	address uint32
	// With no application key, payloads go in the clear.
	networkKey, applicationKey []byte
	// known says that the keys are in the story's file.
	known bool
}

func newSession(dice airsim.Dice, address uint32, encrypts bool) *session {
	s := &session{address: address, networkKey: dice.Bytes(aes.BlockSize)}
	if encrypts {
		s.applicationKey = dice.Bytes(aes.BlockSize)
	}
	return s
}

func (s *session) devAddr() string { return fmt.Sprintf("%08x", s.address) }

func (s *session) devEUI() string { return "70b3d57e" + s.devAddr() }

func (s *session) keyLine() string {
	return fmt.Sprintf("%s %x %x\n", s.devAddr(), s.networkKey, s.applicationKey)
}

func (s *session) uplink(counter uint32, port uint8, data []byte) *Sent {
	f := s.frame(lorawan.UnconfirmedUp, counter, nil, port, data)
	f.Uplink = &Uplink{s.devEUI(), s.devAddr(), counter, port, data}
	return f
}

// macAnswer has a LinkADRAns, on port 0 or else in the header.
func (s *session) macAnswer(counter uint32, onPortZero bool) *Sent {
	answer := []byte{0x03, 0x07}
	f := s.frame(lorawan.UnconfirmedUp, counter, answer, 0, nil)
	if onPortZero {
		f = s.frame(lorawan.UnconfirmedUp, counter, nil, 0, answer)
	}
	f.Uplink = &Uplink{DevEUI: s.devEUI(), DevAddr: s.devAddr(), FCnt: counter}
	return f
}

func (s *session) downlink(counter uint32, data []byte) *Sent {
	f := s.frame(lorawan.UnconfirmedDown, counter, nil, codedPort, data)
	f.Inverted = true
	return f
}

func (s *session) frame(kind lorawan.Type, counter uint32, options []byte, port uint8, data []byte) *Sent {
	const keyStreamBlock, micBlock, micBytes = 0x01, 0x49, 4
	le := binary.LittleEndian
	block := func(first, last byte) []byte {
		return append(le.AppendUint32(le.AppendUint32([]byte{first, 0, 0, 0, 0, byte(kind % 2)}, s.address), counter), 0, last)
	}

	key := s.applicationKey
	if port == 0 {
		key = s.networkKey
	}
	hidden := slices.Clone(data)
	if key != nil {
		cipher.NewCTR(must(aes.NewCipher(key)), block(keyStreamBlock, 1)).XORKeyStream(hidden, data)
	}

	payload := append(le.AppendUint32([]byte{byte(kind) << 5}, s.address), byte(len(options)))
	payload = append(le.AppendUint16(payload, uint16(counter)), options...)
	if data != nil {
		payload = append(append(payload, port), hidden...)
	}
	mic := cmac(s.networkKey, append(block(micBlock, byte(len(payload))), payload...))

	f := newSent(LoRaWAN, lorawan.SyncWord, append(payload, mic[:micBytes]...))
	f.Says = []string{loRaWANHeader(kind.String(), s.devAddr(), counter, port)}
	if s.known && key != nil && data != nil {
		f.Secret = []string{loRaWANContent(s.devAddr(), counter, fmt.Sprintf("%x", data))}
	}
	return f
}

// cmac is the last block of CBC, after a subkey has been added to the last block of the message (RFC 4493).
func cmac(key, message []byte) []byte {
	const size, polynomial = aes.BlockSize, 0x87
	block := must(aes.NewCipher(key))
	padded, doublings := slices.Clone(message), 1
	if rest := len(message) % size; rest != 0 {
		padded = append(append(padded, 0x80), make([]byte, size-1-rest)...)
		doublings = 2
	}

	subkey := make([]byte, size)
	block.Encrypt(subkey, subkey)
	for range doublings {
		carry := subkey[0] >> 7
		for i := range size - 1 {
			subkey[i] = subkey[i]<<1 | subkey[i+1]>>7
		}
		subkey[size-1] = subkey[size-1]<<1 ^ carry*polynomial
	}

	last := padded[len(padded)-size:]
	subtle.XORBytes(last, last, subkey)
	cipher.NewCBCEncrypter(block, make([]byte, size)).CryptBlocks(padded, padded)
	return last
}
