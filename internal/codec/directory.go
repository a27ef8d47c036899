package codec

import (
	"encoding/hex"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/dare"
)

// ErrorMap is how a unit came whose damaged frame DaRe mended.
const ErrorMap = "error_map"

const (
	// MaxSenders are remembered. One more takes the place of the first.
	MaxSenders = 1024
	// soundDoubt is the most that a byte has which is taken as heard.
	soundDoubt = 0.01
	// A damaged counter is looked for among the nextCounters, and at most mostGuesses are put to the CRC.
	nextCounters, mostGuesses = 48, 256
	lorawanMICBytes           = 4
)

// sender is what a device's last frame looked like, which is all that a damaged one may lack.
type sender struct {
	Address
	length int
	// head runs up to the DaRe frame, whose first byte is first. The device's own bytes end at deviceEnd.
	head                               []byte
	first                              byte
	deviceEnd, counterAt, counterBytes int
	// keys decrypt a LoRaWAN device's frames. With them its Counter is whole.
	keys lorawan.Opened
}

// Directory says whose a damaged DaRe frame is, from the frames before it. Its zero value is ready.
type Directory struct {
	byDevice map[string]*sender
	senders  []*sender
	next     int
}

// Placed is a damaged frame, as DaRe takes it.
type Placed struct {
	Device string
	dare.Damaged
}

// Note takes a good payload with a prefix or a LoRaWAN header, and the DaRe frame in it. keys are what opened it, if any did.
func (d *Directory) Note(a Address, payload, frame []byte, keys lorawan.Opened) {
	s := d.byDevice[a.Device]
	if s == nil {
		if s = new(sender); d.byDevice == nil {
			d.byDevice = map[string]*sender{}
		}
		if len(d.senders) < MaxSenders {
			d.senders = append(d.senders, s)
		} else {
			delete(d.byDevice, d.senders[d.next].Device)
			d.senders[d.next], d.next = s, (d.next+1)%MaxSenders
		}
		d.byDevice[a.Device] = s
	}
	s.learn(a, payload, frame, keys)
}

func (s *sender) learn(a Address, payload, frame []byte, keys lorawan.Opened) {
	const devAddrEnd, fcntAt = 5, 6
	headBytes := len(payload) - len(frame)
	s.Address, s.length, s.first, s.keys = a, len(payload), frame[0], keys
	if s.deviceEnd, s.counterAt, s.counterBytes = headBytes-4, headBytes-4, 4; a.LoRaWAN {
		s.deviceEnd, s.counterAt, s.counterBytes, headBytes = devAddrEnd, fcntAt, 2, headBytes-lorawanMICBytes
	}
	s.head = append(s.head[:0], payload[:headBytes]...)
}

// guess is a sender and a counter that a damaged frame's sound bytes allow.
type guess struct {
	*sender
	counter uint32
}

// Place returns a damaged frame with its device and counter, if they can be told. A guess that the CRC has
// chosen is marked so that it takes spare checks to confirm it.
func (d *Directory) Place(spec Spec, f *chirp.Frame) (p Placed, ok bool) {
	if !spec.mendsAcross(f) {
		return p, false
	}
	guesses := d.guesses(spec, f)
	if len(guesses) > mostGuesses {
		return p, false
	}
	if len(guesses) > 1 {
		if guesses = slices.DeleteFunc(guesses, func(g guess) bool { return !holdsCRC(g.place(f).Damaged) }); len(guesses) == 1 {
			p = guesses[0].place(f)
			p.CRC = nil
			return p, true
		}
	}
	if len(guesses) != 1 {
		return p, false
	}
	guesses[0].Counter = guesses[0].counter
	return guesses[0].place(f), true
}

// mendsAcross reports whether a damaged frame is of use to DaRe. One inside another code is left to that.
func (s Spec) mendsAcross(f *chirp.Frame) bool {
	return s.dare != nil && s.within == "" && !f.Inverted && len(f.Payload) > 0 && len(f.ErrorMap.BytePError) == len(f.Payload)
}

func (d *Directory) guesses(spec Spec, f *chirp.Frame) (all []guess) {
	isSound := func(from, to int) bool { return slices.Max(f.ErrorMap.BytePError[from:to]) <= soundDoubt }
	if id, counter, rest, ok := cutPrefix(f.Payload); ok && len(rest) > 0 && isSound(0, len(f.Payload)-len(rest)) {
		a, at := Address{Device: hex.EncodeToString(id), Counter: counter}, len(f.Payload)-len(rest)
		if first, ok := spec.firstByte(rest, isSound(at, at+1), d.byDevice[a.Device]); ok {
			d.Note(a, f.Payload, append([]byte{first}, rest[1:]...), lorawan.Opened{})
			return []guess{{d.byDevice[a.Device], counter}}
		}
		return nil
	}

	for _, s := range d.senders {
		if s.length != len(f.Payload) || !agrees(f, 1, s.head[1:s.deviceEnd]) {
			continue
		}
		for _, counter := range s.counters(f, isSound) {
			if all = append(all, guess{s, counter}); len(all) > mostGuesses {
				return all
			}
		}
	}
	return all
}

// firstByte returns that of a damaged DaRe frame: as heard, or else as its sender or --codec has it.
func (s Spec) firstByte(frame []byte, isSound bool, from *sender) (byte, bool) {
	blank := make([]byte, len(frame))
	switch {
	case isSound:
		blank[0] = frame[0]
	case from != nil:
		blank[0] = from.first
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
		if f.Payload[at+i] != b && f.ErrorMap.BytePError[at+i] <= soundDoubt {
			return false
		}
	}
	return true
}

func (s *sender) counterBytesOf(counter uint32) []byte {
	return []byte{byte(counter), byte(counter >> 8), byte(counter >> 16), byte(counter >> 24)}[:s.counterBytes]
}

// counters returns those that the frame may have if it is the sender's.
func (s *sender) counters(f *chirp.Frame, isSound func(from, to int) bool) (all []uint32) {
	if s.LoRaWAN && isSound(1, s.deviceEnd) && isSound(s.counterAt, s.counterAt+2) {
		low := uint16(f.Payload[s.counterAt]) | uint16(f.Payload[s.counterAt+1])<<8
		return []uint32{uint32(max(int64(low), int64(s.Counter)+int64(int16(low-uint16(s.Counter)))))}
	}
	for step := range uint32(nextCounters + 1) { // the same again is a repeat, or another receiver's copy
		if agrees(f, s.counterAt, s.counterBytesOf(s.Counter+step)) {
			all = append(all, s.Counter+step)
		}
	}
	return all
}

// place fills in the head, decrypts the DaRe frame, and works out its share of the CRC.
func (g guess) place(f *chirp.Frame) Placed {
	start, end := len(g.head), len(f.Payload)
	if g.LoRaWAN {
		end -= lorawanMICBytes
	}
	// around is the payload as it would be with zeros for a DaRe frame.
	around, doubts := slices.Clone(f.Payload), f.ErrorMap.BytePError
	for i, b := range g.head {
		if doubts[i] > soundDoubt {
			around[i] = b
		}
	}
	copy(around[g.counterAt:], g.counterBytesOf(g.counter))
	clear(around[start:end])
	g.keys.XORKeyStream(around[start:end], g.counter)

	p := Placed{g.Device, dare.Damaged{Counter: g.counter, Payload: slices.Clone(f.Payload[start:end]), BytePError: slices.Clone(doubts[start:end])}}
	for i := range p.Payload {
		p.Payload[i] ^= around[start+i]
	}
	if p.Short = g.LoRaWAN && !g.keys.Authentic; p.Short {
		p.Counter &= 0xffff
	}
	if p.BytePError[0] > soundDoubt {
		p.Payload[0], p.BytePError[0] = g.first, 0
	}
	if p.CRC = heardCRC(f); p.CRC != nil {
		p.CRC.Value, p.CRC.BytesAfter = p.CRC.Value^coding.CRC(around), len(around)-end
	}
	if slices.ContainsFunc(doubts[end:], func(p float64) bool { return p > soundDoubt }) {
		p.CRC = nil
	}
	return p
}

// heardCRC returns nil unless the error map has the frame's chirps.
func heardCRC(f *chirp.Frame) *dare.CRC {
	l := coding.LayoutOf(f.Settings, len(f.Payload))
	l.CRC = true
	symbols := f.ErrorMap.Symbols
	if f.CRC != chirp.CRCBad || f.SF < 5 || f.SF > 12 || f.CodingRate < chirp.CR45 || f.CodingRate > chirp.CR48 || len(symbols) != l.Symbols() ||
		slices.ContainsFunc(symbols, func(s chirp.Symbol) bool { return len(s.Candidates) == 0 }) {
		return nil
	}
	var crc dare.CRC
	crc.Value, crc.NibblePError = l.HeardCRC(func(i int) (uint16, float64) {
		return uint16(symbols[i].Candidates[0].Value), 1 - symbols[i].Candidates[0].Probability
	})
	return &crc
}

// holdsCRC reports whether a frame passes its CRC, which must have been heard well.
func holdsCRC(d dare.Damaged) bool {
	return d.CRC != nil && slices.Max(d.CRC.NibblePError[:]) <= soundDoubt &&
		coding.CRC(append(slices.Clip(d.Payload), make([]byte, d.CRC.BytesAfter)...)) == d.CRC.Value
}

// placeGiven is Place for a bare DaRe frame, whose counter came beside it.
func placeGiven(spec Spec, f *Frame) (p Placed, ok bool) {
	if !f.HasCounter || !spec.mendsAcross(&f.Frame) {
		return p, false
	}
	s := sender{Address: Address{Device: f.Device}}
	if s.first, ok = spec.firstByte(f.Payload, f.ErrorMap.BytePError[0] <= soundDoubt, nil); !ok {
		return p, false
	}
	return guess{&s, f.Counter}.place(&f.Frame), true
}
