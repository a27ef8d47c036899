package chirp

import (
	"context"
	"slices"

	"github.com/dechirp/dechirp/chirp/internal/band"
	"github.com/dechirp/dechirp/chirp/internal/detect"
	"github.com/dechirp/dechirp/internal/kernel"
)

// tuners are the three ways in which a bandwidth is read.
type tuners struct {
	bandwidthHz float64
	chips       *band.Tuner // one sample a chip, to detect
	wide        *band.Tuner // with room for a carrier 3/8 of the bandwidth off, to acquire and cancel
	narrow      *band.Tuner // around a known carrier, to demodulate
}

// lane is one channel at one bandwidth.
type lane struct {
	*tuners
	center   int // bin
	offsetHz float64
	sfs      []int
	kinds    []detect.Kind // for each SF

	// Owned by the detecting stage.
	stream    *band.Stream
	watches   []detect.Watch
	held      kernel.Vec // chips that some watch has yet to see
	firstChip int64      // of held
	fired     []detect.Trigger

	// Owned by the decoding stage.
	candidates []candidate
}

// trigger is a detector's trigger, and where it fired.
type trigger struct {
	detect.Trigger
	lane *lane
}

func (r *Receiver) newLanes() []*lane {
	var lanes []*lane
	var t *tuners
	for _, c := range r.channels {
		if hz := c.BandwidthHz; t == nil || t.bandwidthHz != hz {
			t = &tuners{hz, r.grid.NewTuner(hz, 1, 0.5), r.grid.NewTuner(hz, 2, 0.9), r.grid.NewTuner(hz, 2, 0.57)}
		}
		l := &lane{tuners: t, center: r.grid.Bin(c.FreqHz), sfs: c.SFs, kinds: r.kinds}
		l.offsetHz, l.stream = r.grid.Hz(l.center), t.chips.NewStream(l.center)
		l.held = kernel.NewVec(1<<slices.Max(c.SFs)).Slice(0, 0)
		l.watches = l.resetWatches(nil, c.SFs, 0)
		lanes = append(lanes, l)
	}
	return lanes
}

// resetWatches returns a watch of each kind for each of the SFs, reusing the memory of watches.
func (l *lane) resetWatches(watches []detect.Watch, sfs []int, firstChip int64) []detect.Watch {
	count := len(sfs) * len(l.kinds)
	watches = slices.Grow(watches[:0], count)[:count]
	for i := range watches {
		kind := l.kinds[i%len(l.kinds)]
		kind.SF = sfs[i/len(l.kinds)]
		watches[i].Reset(kind, firstChip)
	}
	return watches
}

// scanner is a worker's memory for detecting.
type scanner struct {
	detect.Scanner
	band.Reader
	samples kernel.Vec
}

func (s *scanner) scanSlab(l *lane, slab *band.Slab) {
	s.samples = s.samples.Resized(l.held.Len() + l.stream.MostSamples())
	s.samples.CopyFrom(l.held)
	samples := s.samples.Slice(0, l.held.Len()+l.stream.Next(s.samples.From(l.held.Len()), slab, &s.Reader))
	l.fired = l.fired[:0]
	for i := range l.watches {
		l.fired = s.Scan(l.fired, &l.watches[i], samples, l.firstChip, slab.Floor)
	}
	seen := int(l.watches[len(l.watches)-1].NextChip() - l.firstChip) // by the longest window
	l.held = l.held.Resized(samples.Len() - seen)
	l.held.CopyFrom(samples.From(seen))
	l.firstChip += int64(seen)
}

// detectPreambles is the second stage: it adds to each parcel the triggers of every lane.
func detectPreambles(ctx context.Context, lanes []*lane, in <-chan *parcel, out chan<- *parcel) {
	const worthSharing = 1 << 20 // bins in a slab; about half a millisecond
	bins := 0
	for _, l := range lanes {
		bins += l.stream.MostSamples() * len(l.watches)
	}
	scanners := newCrew[scanner]()
	defer scanners.dismiss()
	var slab *band.Slab
	scan := func(s *scanner, i int) { s.scanSlab(lanes[len(lanes)-1-i], slab) } // the widest first
	for p, ok := receive(ctx, in); ok; p, ok = receive(ctx, in) {
		slab, p.triggers = p.slab, p.triggers[:0]
		scanners.run(len(lanes), bins > worthSharing, scan)
		for _, l := range lanes {
			for _, t := range l.fired {
				p.triggers = append(p.triggers, trigger{t, l})
			}
		}
		out <- p // has room for every parcel
	}
}
