package rss

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/rss/internal/drops"
)

// MaxReadings is the longest trace that is held in memory: nearly 13 minutes at 43.2 kS/s.
const MaxReadings = 1 << 25

// MinChirpReadings is the fewest readings in a chirp from which its drop can be measured.
const MinChirpReadings = 8

var errTooLong = fmt.Errorf("the trace has over %d readings; split it", MaxReadings)

// Trace is a run of evenly spaced readings.
type Trace struct {
	RateHz float64
	StartS float64 // the time of the first
	DBm    []float32
	// CutLine, unless 0, is the last line of a file, which was cut short and left out.
	CutLine int
}

// Packet is a LoRa packet, as far as its signal strength shows it.
type Packet struct {
	// TimeS is the start of the preamble, and DataS that of the first data chirp.
	TimeS, DataS float64
	// ChirpS is the length of a chirp, by the trace's clock.
	ChirpS float64
	// SwingDB is the range of the readings during a chirp.
	SwingDB float64
	// Drops has an entry for each data chirp.
	Drops []Drop
}

// EndS returns the time at which the last data chirp ends.
func (p Packet) EndS() float64 { return p.DataS + float64(len(p.Drops))*p.ChirpS }

// Drop is the moment at which a chirp wraps from its highest frequency to its lowest. Above the channel's
// upper edge, that is a rise.
type Drop struct {
	// Position is its place in the chirp, from 0 to 1: (2^SF − symbol)/2^SF. It is cyclic, as the symbols are,
	// and a drop within the chirp's first half reading is given as just past its end.
	Position float64
	// Confidence is the probability that it is right, to within a reading or 1/64 of the chirp.
	Confidence float64

	profile []float32
}

// LogLikelihood returns the natural log of how likely a position is, against the likeliest. It is 0
// everywhere for a chirp of which nothing was heard.
func (d Drop) LogLikelihood(position float64) float64 {
	n := len(d.profile)
	if n == 0 {
		return 0
	}
	at := (position - math.Floor(position)) * float64(n)
	i := int(at)
	low, high := float64(d.profile[i%n]), float64(d.profile[(i+1)%n])
	return low + (high-low)*(at-float64(i))
}

// Packets finds the packets whose chirps last one of the given times, 2^SF/bandwidth. With none given,
// it looks for SF7 to SF12 at 125, 250 and 500 kHz. It uses no absolute level, and learns the radio's
// filter, averaging and delay from each preamble. The trace's clock may be 1% off.
func (t Trace) Packets(chirpsS ...float64) []Packet {
	if len(chirpsS) == 0 {
		for i := range 8 {
			chirpsS = append(chirpsS, math.Ldexp(256e-6, i))
		}
	}
	var periods []float64
	for _, chirpS := range chirpsS {
		if period := chirpS * t.RateHz; t.canShow(period) {
			periods = append(periods, period)
		}
	}
	return t.placed(drops.Find(t.DBm, periods))
}

// Finder finds packets in a trace that is searched part by part. The zero value is ready for the first part.
type Finder struct{ clock drops.Clock }

// Packets is Trace.Packets for the next part, which may overlap the last. It takes the error of the trace's
// clock from the earlier parts too. All have one rate, and one chirpS.
func (f *Finder) Packets(part Trace, chirpS float64) []Packet {
	period := chirpS * part.RateHz
	if !part.canShow(period) {
		return nil
	}
	return part.placed(f.clock.Find(part.DBm, part.StartS*part.RateHz, period))
}

func (t Trace) canShow(chirpReadings float64) bool {
	return within(chirpReadings, MinChirpReadings, float64(len(t.DBm))/8)
}

// placed gives packets their times in seconds.
func (t Trace) placed(all []drops.Packet) (packets []Packet) {
	for _, found := range all {
		p := Packet{
			TimeS: t.StartS + found.Start/t.RateHz, DataS: t.StartS + found.Data/t.RateHz,
			ChirpS: found.Period / t.RateHz, SwingDB: found.SwingDB,
		}
		for _, c := range found.Chirps {
			if c.Profile != nil && c.Position*found.Period < 0.5 {
				c.Position++
			}
			p.Drops = append(p.Drops, Drop{c.Position, c.Confidence, c.Profile})
		}
		packets = append(packets, p)
	}
	slices.SortStableFunc(packets, func(a, b Packet) int { return cmp.Compare(a.DataS, b.DataS) })
	return packets
}
