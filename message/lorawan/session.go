package lorawan

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"sync"
	"sync/atomic"
)

// session is one device's keys. The application key may be missing.
type session struct {
	network, application cipher.Block
	// high is the top half of the last counter that passed, up and down.
	high [2]atomic.Uint32
}

// Keyring holds sessions by DevAddr, which several devices may share. The zero value is empty and ready for use.
// Several goroutines may use one Keyring at once.
type Keyring struct {
	mu       sync.RWMutex
	sessions map[uint32][]*session
}

// Add adds a device's session. Each key has 16 bytes. With no appSKey, the device's frames are checked, and only
// its MAC commands are decrypted. The error never quotes a key.
func (k *Keyring) Add(devAddr uint32, nwkSKey, appSKey []byte) error {
	const keyBytes = 16
	switch {
	case len(nwkSKey) != keyBytes:
		return errors.New("a NwkSKey has 16 bytes")
	case len(appSKey) != keyBytes && len(appSKey) != 0:
		return errors.New("an AppSKey has 16 bytes")
	}

	s := new(session)
	s.network, _ = aes.NewCipher(nwkSKey) // of the right length
	if len(appSKey) > 0 {
		s.application, _ = aes.NewCipher(appSKey)
	}

	k.mu.Lock()
	defer k.mu.Unlock()
	if k.sessions == nil {
		k.sessions = map[uint32][]*session{}
	}
	k.sessions[devAddr] = append(k.sessions[devAddr], s)
	return nil
}

// sessionsOf may be read without the lock, as Add only appends.
func (k *Keyring) sessionsOf(devAddr uint32) []*session {
	if k == nil {
		return nil
	}
	k.mu.RLock()
	defer k.mu.RUnlock()
	return k.sessions[devAddr]
}

// Opened is what the keys made of a frame.
type Opened struct {
	// Authentic says that the MIC holds; FCnt is then the whole counter.
	Authentic bool
	FCnt      uint32
	// Plaintext is the FRMPayload of an authentic frame, or nil if its key is missing.
	Plaintext []byte

	session *session
	header  Header
}

// XORKeyStream encrypts or decrypts another FRMPayload of the same device, port and direction, in place.
// It does nothing unless the frame was decrypted.
func (o Opened) XORKeyStream(data []byte, fcnt uint32) {
	if h := o.header; o.Plaintext != nil {
		h.FRMPayload = data
		copy(data, o.session.decrypt(h, uint8(h.Type)%2, fcnt))
	}
}

// searchedHighs bounds the search for the top half of a counter, which is not sent: to 67 million frames.
const searchedHighs = 1024

// Open checks a frame whose header, from Parse, is h. It reports false if there are no keys for it, as in a nil Keyring.
func (k *Keyring) Open(payload []byte, h Header) (Opened, bool) {
	sessions := k.sessionsOf(h.DevAddr)
	if !h.Type.IsData() || len(sessions) == 0 || len(payload) <= micBytes {
		return Opened{}, false
	}

	direction := uint8(h.Type) % 2
	message, mic := payload[:len(payload)-micBytes], payload[len(payload)-micBytes:]
	signed := append(make([]byte, aes.BlockSize, aes.BlockSize+len(message)), message...)
	for try := range uint32(2 + searchedHighs) {
		for _, s := range sessions {
			high := s.high[direction].Load() + try
			if try >= 2 {
				high = try - 2
			}
			fcnt := high<<16 | uint32(h.FCnt)
			fillBlock(signed, 0x49, direction, h.DevAddr, fcnt, uint8(len(message)))
			if sum := cmac(s.network, signed); subtle.ConstantTimeCompare(sum[:micBytes], mic) == 1 {
				s.high[direction].Store(high)
				return Opened{true, fcnt, s.decrypt(h, direction, fcnt), s, h}, true
			}
		}
	}
	return Opened{}, true
}

// fillBlock writes the block that both the MIC and the key stream start from.
func fillBlock(block []byte, kind, direction uint8, devAddr, fcnt uint32, last uint8) {
	block[0], block[5], block[15] = kind, direction, last
	binary.LittleEndian.PutUint32(block[6:], devAddr)
	binary.LittleEndian.PutUint32(block[10:], fcnt)
}

func (s *session) decrypt(h Header, direction uint8, fcnt uint32) []byte {
	key := s.application
	if h.Port == 0 { // MAC commands
		key = s.network
	}
	if key == nil || !h.HasPort {
		return nil
	}
	counter, plaintext := make([]byte, aes.BlockSize), make([]byte, len(h.FRMPayload))
	fillBlock(counter, 0x01, direction, h.DevAddr, fcnt, 1)
	cipher.NewCTR(key, counter).XORKeyStream(plaintext, h.FRMPayload)
	return plaintext
}

// cmac is AES-CMAC, by RFC 4493.
func cmac(key cipher.Block, message []byte) (sum [aes.BlockSize]byte) {
	var subkey [aes.BlockSize]byte
	key.Encrypt(subkey[:], subkey[:])
	double := func() {
		high, low := binary.BigEndian.Uint64(subkey[:]), binary.BigEndian.Uint64(subkey[8:])
		binary.BigEndian.PutUint64(subkey[:], high<<1|low>>63)
		binary.BigEndian.PutUint64(subkey[8:], low<<1^high>>63*0x87)
	}
	for ; len(message) > aes.BlockSize; message = message[aes.BlockSize:] {
		subtle.XORBytes(sum[:], sum[:], message[:aes.BlockSize])
		key.Encrypt(sum[:], sum[:])
	}
	subtle.XORBytes(sum[:], sum[:], message)
	if double(); len(message) < aes.BlockSize {
		sum[len(message)] ^= 0x80
		double()
	}
	subtle.XORBytes(sum[:], sum[:], subkey[:])
	key.Encrypt(sum[:], sum[:])
	return sum
}
