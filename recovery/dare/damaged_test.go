package dare_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/recovery/dare"
)

// channel damages four frames in five.
type channel struct {
	lost float64
	// lies is the share of damaged frames with a wrong byte that the map calls sound, and strays that with a wrong counter.
	lies, strays float64
	hasCRC       bool
}

func (c channel) damage(rng *rand.Rand, f sent) dare.Damaged {
	d := dare.Damaged{Counter: f.counter, Payload: slices.Clone(f.payload), BytePError: make([]float64, len(f.payload))}
	if c.hasCRC {
		d.CRC = &dare.CRC{Value: coding.CRC(f.payload)}
	}
	from := 1 + rng.IntN(len(f.payload)-4)
	for i := from; i < from+4; i++ {
		d.Payload[i], d.BytePError[i] = byte(rng.Uint32()), 0.7
	}
	if rng.IntN(10) == 0 { // as a receiver's best guess may, this suits the CRC
		copy(d.Payload[from:], []byte{f.payload[from] ^ 0x01, f.payload[from+1] ^ 0x10, f.payload[from+2] ^ 0x21, f.payload[from+3]})
		copy(d.BytePError[from:], []float64{0.02, 0.02, 0.02, 0.02})
	}
	if rng.Float64() < c.lies {
		d.Payload[1+rng.IntN(len(f.payload)-1)] ^= 1 << rng.IntN(8)
	}
	if rng.Float64() < c.strays { // the CRC covers the counter
		d.Counter, d.CRC = d.Counter+1+rng.Uint32N(5), &dare.CRC{Value: uint16(rng.Uint32())}
	}
	return d
}

// carry passes the decoder through a snapshot now and then.
func (c channel) carry(t testing.TB, rng *rand.Rand, d *dare.Decoder, frames []sent) (units []dare.Unit) {
	t.Helper()
	for i, f := range frames {
		var got []dare.Unit
		var err error
		switch {
		case rng.Float64() < c.lost:
		case rng.IntN(5) == 0:
			got, err = d.Decode(f.counter, f.payload)
		default:
			got, err = d.DecodeDamaged(c.damage(rng, f))
		}
		if units = append(units, got...); err != nil {
			t.Fatal(err)
		}
		if i%7 == 0 {
			saved, _ := d.MarshalBinary()
			if err := d.UnmarshalBinary(saved); err != nil {
				t.Fatal(err)
			}
			if again, _ := d.MarshalBinary(); !bytes.Equal(saved, again) {
				t.Fatal("a snapshot changed on the way")
			}
		}
	}
	return append(units, d.Flush()...)
}

func TestSoundBytesOfDamagedFramesGiveTheData(t *testing.T) {
	for name, c := range map[string]struct {
		channel
		dare.Params
		least float64
	}{
		"with the CRC":     {channel{hasCRC: true}, usual, 0.97},
		"without":          {channel{}, usual, 0.94},
		"with losses":      {channel{lost: 0.1, hasCRC: true}, usual, 0.94},
		"with lying maps":  {channel{lies: 0.01, hasCRC: true}, usual, 0.94},
		"lying and no CRC": {channel{lies: 0.01}, usual, 0.9},
		"wrong counters":   {channel{strays: 0.02, hasCRC: true}, usual, 0.85},
		"at rate 1/3":      {channel{lost: 0.2}, dare.Params{Rate: dare.Rate1of3, Window: 8}, 0.94},
		"at rate 2/3":      {channel{hasCRC: true}, dare.Params{Rate: dare.Rate2of3, Window: 16}, 0.8},
	} {
		t.Run(name, func(t *testing.T) {
			const frames = 200
			all := 0
			for seed := range seeds(10) {
				rng, d := seeded(seed), new(dare.Decoder)
				truth := send(t, rng, 1, frames, 10, always(c.Params))
				found, repeats := audit(t, truth, c.carry(t, rng, d, truth))
				known := len(only(truth, found))
				if s := d.Stats(); all > 0 && c.strays == 0 && (repeats > 0 || s.Received+s.Recovered != int64(known) || s.Sent > frames) {
					t.Errorf("seed %d: %d units are known, %d came again, and the counts are %+v", seed, known, repeats, s)
				}
				all += known
			}
			share := float64(all) / float64(frames*seeds(10))
			if t.Logf("%.3f", share); share < c.least && !testing.Short() {
				t.Errorf("want at least %g", c.least)
			}
		})
	}
}

func TestARestartAmongDamagedFramesGivesNoWrongUnit(t *testing.T) {
	known, frames := 0, 0
	for seed := range seeds(40) {
		rng := seeded(seed)
		truth := append(send(t, rng, 1, 3+rng.IntN(300), 10, always(usual)), send(t, rng, 1, 100, 10, always(usual))...)
		found, _ := audit(t, truth, channel{lost: 0.1, hasCRC: seed%2 == 0}.carry(t, rng, new(dare.Decoder), truth))
		known, frames = known+len(only(truth, found)), frames+len(truth)
	}
	if t.Logf("%d of %d", known, frames); known < frames*8/10 {
		t.Error("too few are known")
	}
}

// readings makes frames whose units change as a sensor's do, so that two lives differ in a byte or two.
func readings(t testing.TB, rng *rand.Rand, frames int) (all []sent) {
	e, unit := dare.Encoder{Params: usual}, []byte{1, 0, 200, 0, 50, 12, 0, 0, 0, 7}
	for counter := range uint32(frames) {
		unit = slices.Clone(unit)
		unit[2] += byte(rng.IntN(5) - 2)
		unit[4] += byte(rng.IntN(3) - 1)
		payload, err := e.Encode(counter+1, unit)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, sent{counter + 1, unit, payload})
	}
	return all
}

func TestAnEarlyRestartOfASensorGivesNoWrongUnit(t *testing.T) {
	for seed := range seeds(150) {
		rng := seeded(seed)
		truth := append(readings(t, rng, 5+rng.IntN(35)), readings(t, rng, 60)...)
		audit(t, truth, channel{hasCRC: seed%2 == 0}.carry(t, rng, new(dare.Decoder), truth))
	}
}

func TestAFrameDoesNotConfirmItself(t *testing.T) {
	var d dare.Decoder
	f := send(t, seeded(1), 1, 1, 10, always(usual))[0]
	for range 3 {
		if units, err := d.DecodeDamaged(dare.Damaged{Counter: 1, Payload: f.payload, BytePError: make([]float64, len(f.payload))}); len(units) > 0 || err != nil {
			t.Fatalf("got %v, %v", units, err)
		}
	}
	if _, err := d.DecodeDamaged(dare.Damaged{Counter: 1, Payload: f.payload}); !errors.Is(err, dare.ErrFormat) {
		t.Errorf("a frame with no map gave %v", err)
	}
}

func FuzzDamagedFrames(f *testing.F) {
	f.Add(uint64(1), []byte{1, 2, 200, 3, 255, 4})
	f.Fuzz(func(t *testing.T, seed uint64, steps []byte) {
		rng, d, counter := seeded(seed), new(dare.Decoder), uint32(seed)
		for _, step := range steps[:min(len(steps), 400)] {
			counter += uint32(int8(step)) * uint32(1+rng.IntN(2))
			p := dare.Params{Rate: dare.Rate(rng.IntN(7) * rng.IntN(2)), Window: 1 << rng.IntN(7)}
			frames := send(t, rng, counter, 1, 12, always(p))
			channel{hasCRC: true}.carry(t, rng, d, frames)
		}
	})
}
