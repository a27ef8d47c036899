package chirp

import (
	"context"

	"github.com/dechirp/dechirp/chirp/internal/band"
	"github.com/dechirp/dechirp/chirp/internal/detect"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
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
		l := &lane{tuners: t, center: r.grid.Bin(c.FreqHz), sfs: c.SFs}
		l.offsetHz = r.grid.Hz(l.center)
		lanes = append(lanes, l)
	}
	return lanes
}

// laneGroup is lanes of one bandwidth that the detector watches side by side.
type laneGroup struct {
	lanes  []*lane
	stream *band.Group
	array  *detect.Array
	fired  []detect.ChannelTrigger
}

func groupLanes(lanes []*lane, kinds []detect.Kind) (groups []*laneGroup) {
	for len(lanes) > 0 {
		var centers []int
		var sfs [][]int
		for _, l := range lanes[:min(kernel.RowChannels, len(lanes))] {
			if l.tuners == lanes[0].tuners {
				centers, sfs = append(centers, l.center), append(sfs, l.sfs)
			}
		}
		groups = append(groups, &laneGroup{lanes: lanes[:len(centers)], stream: lanes[0].chips.NewGroup(centers), array: detect.NewArray(sfs, kinds)})
		lanes = lanes[len(centers):]
	}
	return groups
}

// scanner is a worker's memory for detecting.
type scanner struct {
	detect.Scanner
	band.Reader
}

func (s *scanner) scanSlab(g *laneGroup, slab *band.Slab, blocks int) {
	g.fired = g.fired[:0]
	for i := range blocks {
		g.stream.Load(slab, i, &s.Reader)
		for rows := g.stream.Read(g.array.Room(), &s.Reader); rows > 0; rows = g.stream.Read(g.array.Room(), &s.Reader) {
			g.fired = s.ScanArray(g.fired, g.array, rows)
		}
	}
}

// detectPreambles is the second stage: it adds to each parcel the triggers of every lane.
func (r *Receiver) detectPreambles(ctx context.Context, lanes []*lane, in <-chan *parcel, out chan<- *parcel) {
	const worthSharing = 1 << 21 // bins in a slab; about half a millisecond
	bins := 0.0
	for _, l := range lanes {
		bins += l.bandwidthHz * r.grid.SlabS() * float64(len(l.sfs)*len(r.kinds))
	}
	groups, scanners := groupLanes(lanes, r.kinds), newCrew[scanner]()
	defer scanners.dismiss()
	var slab *band.Slab
	scan := func(s *scanner, i int) { s.scanSlab(groups[len(groups)-1-i], slab, r.grid.SlabBlocks) } // the widest first
	for p, ok := receive(ctx, in); ok; p, ok = receive(ctx, in) {
		slab, p.triggers = p.slab, p.triggers[:0]
		scanners.run(len(groups), bins > worthSharing, scan)
		for _, g := range groups {
			for _, t := range g.fired {
				p.triggers = append(p.triggers, trigger{t.Trigger, g.lanes[t.Channel]})
			}
		}
		out <- p // has room for every parcel
	}
}
