package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// negligible is the probability below which a candidate is not kept.
const negligible = 1e-5

// Reading is a demodulated frame. Its slices are reused by the next reading into it.
type Reading struct {
	Layout  coding.Layout
	Payload []byte
	Good    bool // the CRC holds
	Sure    bool // Good, or with no CRC and no doubt
	// Misfit says that the chirps do not fit the header, which may be chance in a frame that has none.
	Misfit    bool
	Corrected int
	ByteError []float64
	// Candidates are the symbols' likeliest values before decoding, in a row; Counts has the number for each.
	Candidates []coding.Candidate
	Counts     []int

	SyncWord           uint8
	SNR                float64 // a ratio of powers, in the bandwidth
	Amplitude          float64
	Bins               float64 // the carrier, at the downchirps
	StartChip, EndChip float64

	air    waveform.Frame // what to cancel
	anchor float64        // the chip that path's times count from
	path   []waypoint
	score  float64
}

// waypoint is the smoothed timing state at a slot.
type waypoint struct {
	time  float64
	state vector
}

// describe fills out from the slots, and the decoder's result from the given symbols.
func (d *Demodulator) describe(symbols coding.Evidence, lock *Lock, layout coding.Layout, out *Reading) {
	const (
		// In a bad frame, a first choice this likely is cancelled in place of what the decoder made of it.
		trusted = 0.9
		// A frame with no CRC is sure if it is expected to have fewer wrong bytes.
		mostDoubt = 0.01
	)
	r := &d.result
	out.Layout, out.Good, out.Corrected = layout, r.Good, 0
	out.Payload = append(out.Payload[:0], r.Payload...)
	out.ByteError = append(out.ByteError[:0], r.ByteError...)
	out.air = waveform.Frame{SF: d.sf, Preamble: lock.Sync.Preamble, Extra: layout.SX126xFraming(), Law: d.model.law, Symbols: out.air.Symbols[:0]}
	out.Candidates, out.Counts = out.Candidates[:0], out.Counts[:0]
	for i, sent := range r.Symbols {
		belief, intact := symbols.Belief(i, layout.Reduced(i)), 1.0
		if len(r.Broken) > 0 {
			intact -= r.Broken[i]
		}
		out.keep(belief, intact)
		first := belief.Best[0]
		if sent != first.Symbol {
			out.Corrected++
		}
		if !r.Good && first.Probability > trusted {
			sent = first.Symbol
		}
		out.air.Symbols = append(out.air.Symbols, sent)
	}
	out.Sure = r.Good || !layout.CRC && wrongBytes(r) < mostDoubt && out.Corrected == 0
	out.Misfit = !out.Sure && d.misfits(lock, layout)
	d.measure(lock, d.evidence(layout).slots[:len(r.Symbols)], out)
	if slips, ok := symbols.(*coding.Slips); ok {
		for i := range r.Symbols {
			out.path[d.firstData()+extraChirps(layout)+i].state[stateCarrier] += float64(slips.Offset(i))
		}
	}
}

// keep adds the next symbol's candidates, which hold with the probability that the frame is intact there.
func (r *Reading) keep(b *coding.Belief, intact float64) {
	blind := (1 - intact) / float64(int(1)<<r.Layout.SF)
	count := 1
	for count < len(b.Best) && intact*b.Best[count].Probability > negligible {
		count++
	}
	for _, c := range b.Best[:count] {
		r.Candidates = append(r.Candidates, coding.Candidate{Symbol: c.Symbol, Probability: intact*c.Probability + blind})
	}
	r.Counts = append(r.Counts, count)
}

// measure fills in the sync word, the timing and the levels.
func (d *Demodulator) measure(lock *Lock, symbols []slot, out *Reading) {
	out.SyncWord, out.air.Sync = d.readSyncWord()
	out.anchor, out.path = lock.Sync.Chip, out.path[:0]
	for i := range d.slots {
		s := &d.slots[i]
		out.path = append(out.path, waypoint{s.time, s.smoothed})
		if s.time == 0 {
			out.Bins = s.smoothed[stateCarrier]
		}
	}
	out.StartChip, _ = out.place(0)
	out.EndChip, _ = out.place(out.air.Chips())

	noise, energy, gain := d.typicalNoise(), 0.0, 0.0
	for i := range symbols {
		e := &symbols[i].expected
		energy += square(e.amplitude/e.scale) / float64(len(symbols))
		gain += symbols[i].gain / float64(len(symbols))
	}
	if energy > noise*float64(d.n) {
		noise = min(noise, d.noiseBetweenChirps())
	}
	out.Amplitude, out.SNR = math.Sqrt(energy)/gain, min(1e9, energy/(noise*float64(d.n)))
}

// Preamble returns the number of chirps ahead of the sync word.
func (r *Reading) Preamble() int { return r.air.Preamble }

// StartAfter shortens the preamble if the frame before it ends inside it, on the boundary of a chirp.
//
// A frame of a byte or two reads the same with and without LDRO, but is a block longer with it. If that
// block is empty, its chirps are just those of a preamble. It is taken to be there if that gives this
// frame the same preamble as the one before, or one of a more usual length.
func (r *Reading) StartAfter(before *Reading) {
	const boundaryChips = 2.5 // the two frames' timing, and the chip by which the laws differ
	n := float64(int(1) << r.air.SF)
	chirps := int(math.Round((before.EndChip - r.StartChip) / n))
	left := r.air.Preamble - chirps
	if chirps < 0 || left < shortestPreamble || math.Abs(math.Remainder(before.EndChip-r.StartChip, n)) > boundaryChips {
		return
	}
	longer := before.Layout
	longer.LDRO = true
	if fewer := left - longer.Symbols() + before.Layout.Symbols(); longer.Length <= 2 && fewer >= shortestPreamble && left != before.Preamble() {
		if fewer == before.Preamble() || preambleLogPrior(fewer) > preambleLogPrior(left) {
			left = fewer
		}
	}
	r.air.Preamble = left
	r.StartChip, _ = r.place(0)
}

// place returns the chip, and the timing state, at the given number of the sender's chips into the frame.
func (r *Reading) place(senderChips float64) (float64, vector) {
	n := float64(int(1) << r.air.SF)
	time := senderChips/n - float64(r.air.Preamble+2)
	near := r.path[max(0, min(len(r.path)-1, int(math.Floor(time-r.path[0].time-0.1))))]
	state, dt := near.state, time-(near.time+0.5) // a slot's state holds at its middle
	state[stateDelay] += dt * state[stateSlope]
	state[stateCarrier] += dt * state[stateDrift]
	return r.anchor + time*n + state[stateDelay], state
}

// readSyncWord returns the likeliest sync word, and the shifts that were sent for it. At SF5 and SF6
// several words share their shifts, and the usual one is named.
func (d *Demodulator) readSyncWord() (word uint8, shifts [2]uint16) {
	const (
		// Private networks, LoRaWAN and Meshtastic together send about four frames in five.
		usualWordOdds = 300
		// A chirp this likely is cancelled as it was heard, whatever word it makes.
		certain = 0.999
	)
	slots := d.slots[d.firstData()-4:][:2]
	var ratios [2][16]float64
	var sent [2][16]uint16
	for nibble := range 16 {
		for law := range waveform.Laws {
			if law > 0 && nibble < 8 {
				break
			}
			shift := waveform.SyncShifts(uint8(nibble), d.sf, law)[1]
			for i := range slots {
				if ratio := d.ratio(&slots[i], int(shift)); ratio > ratios[i][nibble] {
					ratios[i][nibble], sent[i][nibble] = ratio, shift
				}
			}
		}
	}
	best := 0.0
	for w := range 256 {
		odds := ratios[0][w>>4] * ratios[1][w&15]
		if w == 0x12 || w == 0x34 || w == 0x2B {
			odds *= usualWordOdds
		}
		if odds > best {
			best, word = odds, uint8(w)
		}
	}
	shifts = [2]uint16{sent[0][word>>4], sent[1][word&15]}
	for i := range slots {
		if first := d.belief(&slots[i], false).Best[0]; first.Probability > certain {
			shifts[i] = (first.Symbol - 1) & uint16(d.n-1)
		}
	}
	return word, shifts
}

// noiseBetweenChirps measures the noise under a strong frame, whose own sidelobes hide it, from the
// differences between its preamble's chirps: the sidelobes repeat, and the noise does not.
func (d *Demodulator) noiseBetweenChirps() float64 {
	d.floats = d.floats[:0]
	for i := 2; d.slots[i].kind == preambleSlot; i++ { // the first chirp has no other before it
		this, before := d.slots[i].spectrum, d.slots[i-1].spectrum
		gain := complex128(this.At(0)) / (complex128(before.At(0)) + 1e-300)
		for shift := d.n / 4; shift < 3*d.n/4; shift += max(1, d.n/128) {
			d.floats = append(d.floats, power(complex128(this.At(shift))-gain*complex128(before.At(shift)))/(1+power(gain)))
		}
	}
	if len(d.floats) == 0 {
		return math.Inf(1)
	}
	return median(d.floats) / math.Ln2
}
