package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
)

const (
	// A frame must be this much stronger than each other one at its own SF.
	captureDB = 6
	// detectionDB under the sensitivity, a radio still finds a preamble, and then reports a bad CRC.
	detectionDB = 2
	// lockSymbols of the preamble may pass before a radio starts to listen, or turns to a stronger frame.
	lockSymbols = 3
)

// Frame is a transmission.
type Frame struct {
	Sender     int
	Bytes      []byte
	SF, DBm    int
	Start, End time.Duration
	channel    int
	rivals     []rival // the frames that overlap it
}

type rival struct{ sender, sf, dBm int }

type event struct {
	at    time.Duration
	order uint64
	owner *station // nil for the simulator's own
	run   func()
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// air is the clock and the channel that all stations share.
type air struct {
	now    time.Duration
	events []event // a binary heap; container/heap would allocate for each
	posted uint64
	rng    *rand.Rand

	gainDB   [][]float64
	fadingDB float64
	onAir    []*Frame
}

func (a *air) post(at time.Duration, owner *station, run func()) {
	a.posted++
	e := event{max(at, a.now), a.posted, owner, run}
	a.events = append(a.events, e)
	i := len(a.events) - 1
	for ; i > 0 && e.before(&a.events[(i-1)/2]); i = (i - 1) / 2 {
		a.events[i] = a.events[(i-1)/2]
	}
	a.events[i] = e
}

func (a *air) runUntil(end time.Duration) {
	for len(a.events) > 0 && a.events[0].at < end {
		next := a.pop()
		if a.now = next.at; next.owner == nil || next.owner.alive() {
			next.run()
		}
	}
}

func (a *air) pop() event {
	size := len(a.events) - 1
	next, last, i := a.events[0], a.events[size], 0
	for child := 1; child < size; i, child = child, 2*child+1 {
		if child+1 < size && a.events[child+1].before(&a.events[child]) {
			child++
		}
		if !a.events[child].before(&last) {
			break
		}
		a.events[i] = a.events[child]
	}
	a.events[i], a.events = last, a.events[:size]
	return next
}

// level draws the RSSI of one frame at one place.
func (a *air) level(from, to, dBm int) float64 {
	return float64(dBm) + a.gainDB[from][to] + a.fadingDB*a.rng.NormFloat64()
}

func detectable(rssiDBm float64, sf int) bool { return rssiDBm >= phy.SensitivityDBm(sf)-detectionDB }

// begin starts a frame on the mesh's one channel.
func (a *air) begin(sender int, bytes []byte, sf, dBm int) *Frame {
	return a.beginOn(0, sender, bytes, sf, dBm)
}

func (a *air) beginOn(channel, sender int, bytes []byte, sf, dBm int) *Frame {
	f := &Frame{Sender: sender, Bytes: bytes, SF: sf, DBm: dBm, Start: a.now, End: a.now + phy.Airtime(sf, len(bytes)), channel: channel}
	a.onAir = slices.DeleteFunc(a.onAir, func(other *Frame) bool { return other.End <= a.now })
	for _, other := range a.onAir {
		if other.channel != channel {
			continue
		}
		f.rivals, other.rivals = append(f.rivals, rival{other.Sender, other.SF, other.DBm}), append(other.rivals, rival{sender, sf, dBm})
	}
	a.onAir = append(a.onAir, f)
	return f
}

// intact decides whether a frame that a radio locked on to has a good CRC.
func (a *air) intact(f *Frame, at int, rssiDBm float64) bool {
	noise := 1.0 // every rival adds to it, whatever its SF
	for _, r := range f.rivals {
		rivalDBm := a.level(r.sender, at, r.dBm)
		if r.sf == f.SF && rivalDBm > rssiDBm-captureDB {
			return false
		}
		noise += math.Exp((rivalDBm - phy.NoiseDBm) * math.Ln10 / 10)
	}
	// Against noise, the loss falls from 98% to 2% over the 3 dB around the sensitivity.
	return rssiDBm-10*math.Log10(noise)+0.75*a.rng.NormFloat64() > phy.SensitivityDBm(f.SF)
}
