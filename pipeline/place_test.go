package pipeline

import (
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/recovery/combine"
)

// drowned returns a frame of which four bytes in a row are noise, with the chirps of its CRC as they were sent.
func drowned(rng *rand.Rand, payload []byte) Copy {
	f := Copy{Timing: combine.Untimed, Frame: chirp.Frame{Settings: chirp.DefaultSettings(7, 125e3), CRC: chirp.CRCBad, Payload: slices.Clone(payload)}}
	for _, value := range coding.Encode(coding.Layout{SF: 7, CR: 1, Length: len(payload), CRC: true}, payload, nil) {
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, chirp.Symbol{Candidates: []chirp.Candidate{{Value: int(value), Probability: 1}}})
	}
	f.ErrorMap.BytePError = make([]float64, len(payload))
	from := rng.IntN(len(payload) - 3)
	copy(f.Payload[from:], random(rng, 4))
	copy(f.ErrorMap.BytePError[from:], []float64{0.8, 0.8, 0.8, 0.8})
	return f
}

func TestDamagedFramesOfManyDevicesAreToldApart(t *testing.T) {
	const devices, frames = 6, 300 // so that the counter's second byte changes
	rng, spec := rand.New(rand.NewPCG(5, 5)), must(ParseCodes("dare"))
	truth, byCounter := map[string][][]byte{}, make([][]Copy, frames)
	for id := range byte(devices) {
		var device []byte
		if id%2 == 0 {
			device = []byte{id}
		}
		data, payloads := encoded(rng, spec, device, frames, 10)
		truth[cmp.Or(hex.EncodeToString(device), fmt.Sprintf("%08x", id))] = data
		for i, payload := range payloads {
			if device == nil {
				payload = uplink(uint32(id), i+1, payload).Payload
			}
			if f := bare(payload); rng.IntN(5) == 0 {
				byCounter[i] = append(byCounter[i], f)
			} else {
				byCounter[i] = append(byCounter[i], drowned(rng, payload))
			}
		}
	}

	d, known := New(Options{Codes: spec}), map[string]int{}
	for _, u := range decodeAll(d, slices.Concat(byCounter...)) {
		if known[u.Device]++; !bytes.Equal(u.Data, truth[u.Device][u.Counter-1]) {
			t.Fatalf("wrong unit %+v", u)
		}
	}
	for device := range truth {
		if known[device] < frames*95/100 || known[device] > frames {
			t.Errorf("device %s gave %d units of %d", device, known[device], frames)
		}
	}
	if s := d.Stats(); s.Mended < devices*frames/2 || s.Devices != devices || s.Sent > devices*frames {
		t.Errorf("the counts are %+v", s)
	}
}

// sealed is a LoRaWAN uplink on port 1, by sections 4.3.3 and 4.4 of the specification, with one key for both jobs.
func sealed(key []byte, devAddr, counter uint32, plain []byte) []byte {
	c := must(aes.NewCipher(key))
	block := func(kind, last byte) []byte {
		return append(binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32([]byte{kind, 0, 0, 0, 0, 0}, devAddr), counter), 0, last)
	}
	hidden := make([]byte, len(plain))
	cipher.NewCTR(c, block(1, 1)).XORKeyStream(hidden, plain)
	message := uplink(devAddr, int(counter), hidden).Payload
	message = message[:len(message)-4]

	// CMAC of a message that does not fill its last block.
	signed, subkey, sum := append(append(block(0x49, byte(len(message))), message...), 0x80), make([]byte, 16), make([]byte, 16)
	c.Encrypt(subkey, subkey)
	for range 2 {
		carry := subkey[0] >> 7
		for i := range 15 {
			subkey[i] = subkey[i]<<1 | subkey[i+1]>>7
		}
		subkey[15] = subkey[15]<<1 ^ carry*0x87
	}
	signed = append(signed, make([]byte, -len(signed)&15)...)
	for i, b := range subkey {
		signed[len(signed)-16+i] ^= b
	}
	for part := range slices.Chunk(signed, 16) {
		for i := range sum {
			sum[i] ^= part[i]
		}
		c.Encrypt(sum, sum)
	}
	return append(message, sum[:4]...)
}

func TestDamagedFramesAreDecrypted(t *testing.T) {
	const frames, key = 100, "0123456789abcdef"
	rng, spec := rand.New(rand.NewPCG(6, 6)), must(ParseCodes("dare"))
	keys := must(message.ReadKeys(strings.NewReader(fmt.Sprintf("26011bda %x %x\n", key, key))))
	data, payloads := encoded(rng, spec, nil, frames, 10)
	var heard []Copy
	for i, payload := range payloads {
		if payload = sealed([]byte(key), 0x26011bda, uint32(i+1), payload); i%5 == 0 {
			heard = append(heard, bare(payload))
		} else {
			heard = append(heard, drowned(rng, payload))
		}
	}
	units := decodeAll(New(Options{Codes: spec, Keys: keys}), heard)
	if len(units) < frames*9/10 || slices.ContainsFunc(units, func(u Unit) bool { return !bytes.Equal(u.Data, data[u.Counter-1]) }) {
		t.Errorf("%d units came, or a wrong one", len(units))
	}
}
