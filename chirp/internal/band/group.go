package band

import "github.com/dechirp/dechirp/internal/kernel"

// Group reads up to kernel.RowChannels channels side by side, from block after block, in 16 bits. Each
// run of some 32 chips is brought to one power, which also takes the force out of bursts.
type Group struct {
	tuner   *Tuner
	centers []int
	next    int64                          // sample
	tail    [2 * kernel.RowTaps]kernel.Row // the native samples that the resampler still needs
}

// NewGroup starts at the first block. The centres are bins.
func (t *Tuner) NewGroup(centers []int) *Group { return &Group{tuner: t, centers: centers} }

// groupMemory is a Reader's memory for groups.
type groupMemory struct {
	channels, woven []kernel.Fixed
	native, rows    []kernel.Row
}

func (m *groupMemory) holding(samples int) {
	if len(m.rows) < samples {
		m.channels, m.woven = kernel.NewAligned[kernel.Fixed](kernel.RowChannels*samples), kernel.NewAligned[kernel.Fixed](kernel.RowChannels*kernel.MostWoven)
		m.native, m.rows = kernel.NewAligned[kernel.Row](2*kernel.RowTaps+samples), kernel.NewAligned[kernel.Row](samples)
	}
}

// weave fills dst from so many of m.channels, each of which is as long.
func (m *groupMemory) weave(dst []kernel.Row, count int) {
	var channels [kernel.RowChannels][]kernel.Fixed
	for from := 0; from < len(dst); from += kernel.MostWoven {
		for c := range count {
			channels[c] = m.channels[c*len(dst)+from:]
		}
		kernel.Weave(dst[from:min(len(dst), from+kernel.MostWoven)], &channels, m.woven)
	}
}

// Next returns the channels' samples from block i of a slab, which follows the block of the last call.
// They last until r is used again.
func (g *Group) Next(slab *Slab, i int, r *Reader) []kernel.Row {
	t, m := g.tuner, &r.groups
	count, index := hop(t.size), slab.Index*int64(t.grid.SlabBlocks)+int64(i)
	block, _ := slab.block(index)
	m.holding(count)
	for c, center := range g.centers {
		samples := r.inverse(block, t, center).Slice(guard(t.size), guard(t.size)+count)
		kernel.Level(m.channels[c*count:], samples, mixerPhasor(center, index), slab.Floor)
	}
	if t.step == 1 {
		m.weave(m.rows[:count], len(g.centers))
		return m.rows[:count]
	}

	kept := copy(m.native, g.tail[:])
	m.weave(m.native[kept:kept+count], len(g.centers))
	copy(g.tail[:], m.native[count:])
	first := index * int64(count)
	rows := m.rows[:int64(float64(first+int64(count)-kernel.RowTaps/2-1)/t.step)-g.next]
	kernel.ResampleRows(rows, m.native, float64(g.next)*t.step-float64(first)+float64(kept), t.step)
	g.next += int64(len(rows))
	return rows
}
