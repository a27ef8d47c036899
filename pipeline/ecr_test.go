package pipeline

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestDataOfZerosKeepsItsLengthUnderAnyCode(t *testing.T) {
	for _, code := range allECRCodes {
		for size := range 120 {
			payload := must(code.Encode(make([]byte, size)))
			for _, flips := range []byte{0, 4} {
				payload[size%len(payload)] ^= flips
				if r, err := allECRCodes.decode(bare(payload).Frame); err == nil && len(r.Data) != size || err != nil && flips == 0 {
					t.Errorf("%x gave %d bytes, not %d: %v", payload, len(r.Data), size, err)
				}
			}
		}
	}
}

func TestASenderMayChangeItsECRLoRaCode(t *testing.T) {
	rng, bareSpec := rand.New(rand.NewPCG(7, 7)), must(ParseCodes("ecr"))
	d := New(Options{Codes: bareSpec})
	for i := range 600 {
		m, r := allECRCodes[rng.IntN(len(allECRCodes))].Params()
		data, payloads := encoded(rng, must(ParseCodes(fmt.Sprintf("ecr:%d,%d", m, r))), nil, 1, 4+rng.IntN(30))
		heard := slices.Clone(payloads[0])
		if i%2 == 1 {
			heard[rng.IntN(len(heard))] ^= 1 << rng.IntN(8)
		}
		result := d.Add(bare(heard))
		units := result.Units()
		if len(units) != 1 || !bytes.Equal(units[0].Data, data[0]) || !bytes.Equal(result.Sent(), payloads[0]) {
			t.Fatalf("(%d, %d): %x gave %+v, and %x was sent", m, r, heard, units, data[0])
		}
	}
	if _, err := NewEncoder(bareSpec, nil); !errors.Is(err, ErrCodes) {
		t.Errorf("an encoder with no numbers gave %v", err)
	}
}
