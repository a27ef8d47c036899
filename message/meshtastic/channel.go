package meshtastic

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/base64"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/dechirp/dechirp/internal/textio/text"
)

// defaultKey is published, and is what the one-byte key AQ== stands for.
var defaultKey = [16]byte{0xd4, 0xf1, 0xbb, 0x3a, 0x20, 0x29, 0x07, 0x59, 0xf0, 0xbc, 0xff, 0xab, 0xcf, 0x4e, 0x69, 0x01}

// The keys of AES-128 and AES-256.
const shortKeyBytes, longKeyBytes = 16, 32

// presetNames are in the firmware's order. A channel with no name takes that of its preset.
var presetNames = []string{
	"LongFast", "LongSlow", "VLongSlow", "MediumSlow", "MediumFast", "ShortSlow", "ShortFast", "LongMod", "ShortTurbo", "LongTurbo",
	"LiteFast", "LiteSlow", "NarrowFast", "NarrowSlow", "TinyFast", "TinySlow", "MediumTurbo",
}

// customName stands for the preset's where a radio is set by hand.
const customName = "Custom"

// Channel is a name and a key. Make one with NewChannel, ParseChannel or ReadLink.
type Channel struct {
	Name string
	hash uint8
	key  cipher.Block // nil on a channel with no cipher
}

// NewChannel takes a key of up to 32 bytes. One byte stands for a variant of the default key, and none for no cipher.
func NewChannel(name string, key []byte) (Channel, error) {
	const short, long = shortKeyBytes, longKeyBytes
	switch {
	case len(key) > long:
		return Channel{}, errors.New("a Meshtastic key has at most 32 bytes; copy it in base64, as the app shows it")
	case len(key) == 0 || len(key) == 1 && key[0] == 0:
		key = nil
	case len(key) == 1:
		key = append(slices.Clone(defaultKey[:short-1]), defaultKey[short-1]+key[0]-1)
	default:
		key = slices.Concat(key, make([]byte, (short-len(key)%short)%short))
	}

	c := Channel{Name: text.Harmless(name)}
	for _, b := range slices.Concat([]byte(name), key) {
		c.hash ^= b
	}
	if key != nil {
		c.key, _ = aes.NewCipher(key) // of the right length
	}
	return c, nil
}

// ParseChannel takes the key as the apps show it, in base64, or after 0x in hex as the command-line client takes it.
// Its error does not quote the key.
func ParseChannel(name, typedKey string) (Channel, error) {
	key, _ := text.ParseHex(typedKey)
	if strings.HasPrefix(typedKey, "0x") && (len(key) == shortKeyBytes || len(key) == longKeyBytes) {
		return NewChannel(name, key)
	}

	key, err := decodeBase64(typedKey)
	if err != nil {
		return Channel{}, err
	}
	return NewChannel(name, key)
}

// decrypt returns what follows a packet's header, with the key stream taken off.
func (c Channel) decrypt(packet []byte) []byte {
	body := slices.Clone(packet[HeaderBytes:])
	if c.key != nil {
		var counter [aes.BlockSize]byte
		copy(counter[:], packet[8:12]) // id
		copy(counter[8:], packet[4:8]) // from
		cipher.NewCTR(c.key, counter[:]).XORKeyStream(body, body)
	}
	return body
}

// publicChannels are each preset's, with the default key and with none, as licensed amateurs must send.
var publicChannels = sync.OnceValue(func() (all []Channel) {
	for _, key := range [][]byte{{1}, nil} {
		for _, name := range append(slices.Clone(presetNames), customName) {
			c, _ := NewChannel(name, key) // short enough
			all = append(all, c)
		}
	}
	return all
})

// unhashedChannel is for tools that broadcast under the default key and leave the hash 0.
func unhashedChannel() Channel { return Channel{key: publicChannels()[0].key} }

// decodeBase64 reads base64 in either alphabet, padded or not. Its error does not quote the key.
func decodeBase64(typed string) ([]byte, error) {
	standard := strings.NewReplacer("-", "+", "_", "/", "%3D", "", "%3d", "", "=", "").Replace(strings.TrimPrefix(typed, "base64:"))
	key, err := base64.RawStdEncoding.DecodeString(standard)
	if err != nil {
		return nil, errors.New("the key is not base64; copy it as the app shows it, like AQ==")
	}
	return key, nil
}

// ReadLink returns the channels of a share link, https://meshtastic.org/e/#…. Its error does not quote the link.
func ReadLink(link string) (channels []Channel, err error) {
	_, fragment, _ := strings.Cut(link, "#")
	fragment, _, _ = strings.Cut(fragment, "?")
	packed, err := decodeBase64(fragment)
	set, ok := parseFields(packed)
	if err != nil || !ok || len(set.repeated(1)) == 0 {
		return nil, errors.New("the share link is cut short, or names no channel; copy all of it from the app")
	}

	// A link that only adds channels has no radio settings, so an unnamed channel may be on any preset.
	unnamed := append(slices.Clone(presetNames), customName)
	if radio, ok := set.message(2); ok {
		if preset := radio.number(2); radio.number(1) == 0 {
			unnamed = []string{customName}
		} else if preset < uint64(len(presetNames)) {
			unnamed = presetNames[preset : preset+1]
		}
	}

	var primaryKey []byte
	for i, packed := range set.repeated(1) {
		settings, ok := parseFields(packed)
		if !ok {
			return nil, errors.New("the share link is damaged; copy it again from the app")
		}
		key, names := settings.bytes(2), []string{string(settings.bytes(3))}
		if i == 0 {
			primaryKey = key
		} else if len(key) == 0 {
			key = primaryKey
		}
		if names[0] == "" {
			names = unnamed
		}
		for _, name := range names {
			c, err := NewChannel(name, key)
			if err != nil {
				return nil, err
			}
			channels = append(channels, c)
		}
	}
	return channels, nil
}
