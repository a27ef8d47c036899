package pipeline

import (
	"encoding/hex"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/recovery/dare"
)

const (
	// A damaged counter is looked for among the nextCounters, and at most mostGuesses are put to the CRC.
	nextCounters, mostGuesses = 48, 256
	lorawanMICBytes           = 4
)

// placed is a damaged frame, as DaRe takes it.
type placed struct {
	from *sender
	dare.Damaged
}

// guess is a sender and a counter that a damaged frame's sound bytes allow.
type guess struct {
	*sender
	counter uint32
}

// place returns a damaged frame with its device and counter, if they can be told. A guess that the CRC has
// chosen is marked so that it takes spare checks to confirm it.
func (all *senders) place(s stack, c *Copy) (p placed, ok bool) {
	f := &c.Frame
	if len(f.Payload) == 0 || len(f.ErrorMap.BytePError) != len(f.Payload) {
		return p, false
	}

	guesses := all.guesses(s, f)
	if len(guesses) == 1 {
		guesses[0].Counter = guesses[0].counter
		return guesses[0].place(f), true
	}
	if len(guesses) <= mostGuesses {
		guesses = slices.DeleteFunc(guesses, func(g guess) bool { return !holdsCRC(g.place(f).Damaged) })
	}
	if len(guesses) == 1 {
		p = guesses[0].place(f)
		p.CRC = nil
		return p, true
	}
	return placeBare(s, c)
}

// placeBare is for a DaRe frame whose counter came beside it.
func placeBare(s stack, c *Copy) (p placed, ok bool) {
	if !c.HasCounter || s.dare == nil {
		return p, false
	}
	first, ok := s.firstByte(c.Payload, c.ErrorMap.BytePError[0] <= coding.SoundDoubt, nil)
	if !ok {
		return p, false
	}
	return guess{&sender{First: first}, c.Counter}.place(&c.Frame), true
}

func (all *senders) guesses(s stack, f *chirp.Frame) (found []guess) {
	isSound := func(from, to int) bool { return slices.Max(f.ErrorMap.BytePError[from:to]) <= coding.SoundDoubt }
	if id, counter, rest, ok := cutPrefix(f.Payload); ok && s.dare != nil && len(rest) > 0 && isSound(0, len(f.Payload)-len(rest)) {
		device, at := hex.EncodeToString(id), len(f.Payload)-len(rest)
		first, ok := s.firstByte(rest, isSound(at, at+1), all.Find(device))
		if !ok {
			return nil
		}
		return []guess{{all.note(sender{Device: device, Counter: counter}, f.Payload, append([]byte{first}, rest[1:]...)), counter}}
	}

	for from := range all.Latest(maxSenders) {
		if from.Length != len(f.Payload) || !agrees(f, 1, from.Head[1:from.DeviceEnd]) {
			continue
		}
		for _, counter := range from.counters(f, isSound) {
			found = append(found, guess{from, counter})
		}
		if len(found) > mostGuesses {
			break
		}
	}
	return found
}

// firstByte returns that of a damaged DaRe frame: as heard, or else as its sender or the stack has it.
func (s stack) firstByte(frame []byte, isSound bool, from *sender) (byte, bool) {
	blank := make([]byte, len(frame))
	switch {
	case isSound:
		blank[0] = frame[0]
	case from != nil:
		blank[0] = from.First
	default:
		fragments, _ := s.dare.Rate.Fraction()
		usual, _ := (&dare.Encoder{Params: *s.dare}).Encode(1, make([]byte, fragments)) // the parameters are valid
		blank[0] = usual[0]
	}
	p, _, err := dare.Split(blank)
	return blank[0], err == nil && (from != nil || p == *s.dare)
}

// agrees reports whether a frame's sound bytes from a place on are the given ones.
func agrees(f *chirp.Frame, at int, want []byte) bool {
	for i, b := range want {
		if f.Payload[at+i] != b && f.ErrorMap.BytePError[at+i] <= coding.SoundDoubt {
			return false
		}
	}
	return true
}

func (s *sender) counterBytesOf(counter uint32) []byte {
	return []byte{byte(counter), byte(counter >> 8), byte(counter >> 16), byte(counter >> 24)}[:s.CounterBytes]
}

// counters returns those that the frame may have if it is the sender's.
func (s *sender) counters(f *chirp.Frame, isSound func(from, to int) bool) (all []uint32) {
	if s.LoRaWAN && isSound(1, s.DeviceEnd) && isSound(s.CounterAt, s.CounterAt+2) {
		low := uint16(f.Payload[s.CounterAt]) | uint16(f.Payload[s.CounterAt+1])<<8
		return []uint32{uint32(max(int64(low), int64(s.Counter)+int64(int16(low-uint16(s.Counter)))))}
	}
	for step := range uint32(nextCounters + 1) { // the same again is a repeat, or another receiver's copy
		if agrees(f, s.CounterAt, s.counterBytesOf(s.Counter+step)) {
			all = append(all, s.Counter+step)
		}
	}
	return all
}

// place fills in the head, decrypts the DaRe frame, and works out its share of the CRC.
func (g guess) place(f *chirp.Frame) placed {
	start, end := len(g.Head), len(f.Payload)
	if g.LoRaWAN {
		end -= lorawanMICBytes
	}
	// around is the payload as it would be with zeros for a DaRe frame.
	around, doubts := slices.Clone(f.Payload), f.ErrorMap.BytePError
	for i, b := range g.Head {
		if doubts[i] > coding.SoundDoubt {
			around[i] = b
		}
	}
	copy(around[g.CounterAt:], g.counterBytesOf(g.counter))
	clear(around[start:end])
	g.keys.XORKeyStream(around[start:end], g.counter)

	p := placed{g.sender, dare.Damaged{Counter: g.counter, Payload: slices.Clone(f.Payload[start:end]), BytePError: slices.Clone(doubts[start:end])}}
	for i := range p.Payload {
		p.Payload[i] ^= around[start+i]
	}
	if p.Short = g.LoRaWAN && !g.keys.Authentic; p.Short {
		p.Counter &= 0xffff
	}
	if p.BytePError[0] > coding.SoundDoubt {
		p.Payload[0], p.BytePError[0] = g.First, 0
	}
	if p.CRC = dare.HeardCRC(*f); p.CRC != nil {
		p.CRC.Value, p.CRC.BytesAfter = p.CRC.Value^coding.CRC(around), len(around)-end
	}
	if slices.ContainsFunc(doubts[end:], func(p float64) bool { return p > coding.SoundDoubt }) {
		p.CRC = nil
	}
	return p
}

// holdsCRC reports whether a frame passes its CRC, which must have been heard well.
func holdsCRC(d dare.Damaged) bool {
	return d.CRC != nil && slices.Max(d.CRC.NibblePError[:]) <= coding.SoundDoubt &&
		coding.CRC(append(slices.Clip(d.Payload), make([]byte, d.CRC.BytesAfter)...)) == d.CRC.Value
}
