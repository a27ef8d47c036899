package airsim

import (
	"slices"

	"github.com/dechirp/dechirp/replay"
)

// RepeatCopies is how often each message of Repeats is sent.
const RepeatCopies = 3

// Repeats is the weak scene with 16 preamble chirps, in which each message is sent several times in a row, on
// one of three channels. vary, if set, may change each copy, and the next begins as that.
func Repeats(seed uint64, messages, bytes int, snrDB float64, vary func(d Dice, t *replay.Transmission, copyNumber int)) Air {
	const preamble, channelStepHz = 16, 150e3
	d, s := NewDice(seed), replay.Weak(seed, RepeatCopies*messages, 7, snrDB)
	var payload []byte
	for i := range s.Frames {
		t := &s.Frames[i]
		if i%RepeatCopies == 0 {
			payload = d.Bytes(bytes)
		}
		t.Payload, t.Preamble, t.PaddingSeed = slices.Clone(payload), preamble, d.Uint64()|1
		t.FreqHz += s.CenterHz - 868.1e6 + channelStepHz*float64(d.IntN(3)-1)
		if vary != nil {
			vary(d, t, i%RepeatCopies)
		}
		payload = t.Payload
	}
	d.Space(&s)
	return Air{Scene: s}
}

// Relay makes the copies those of a Meshtastic broadcast, which each relay changes.
func Relay(d Dice, t *replay.Transmission, copyNumber int) {
	const hopStart = 3
	copy(t.Payload, "\xff\xff\xff\xff")
	t.SyncWord, t.Payload[12], t.Payload[14], t.Payload[15] = 0x2B, byte(hopStart<<5|(hopStart-copyNumber)), 0, byte(d.Uint32())
}
