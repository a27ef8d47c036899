package band

import "github.com/dechirp/dechirp/internal/dsp/kernel"

// Group reads up to kernel.RowChannels channels side by side, from block after block, in 16 bits. Each
// run of some 32 chips is brought to one power, which also takes the force out of bursts.
type Group struct {
	tuner   *Tuner
	centers []int
	// next is the sample to be read next, and end the one after those that the block at hand gives.
	next, end int64
	// nativeFirst is the block's first sample at the native rate, and tail has those before it that the resampler needs.
	nativeFirst int64
	tail        [2 * kernel.RowTaps]kernel.Row
}

// NewGroup starts at the first block. The centres are bins.
func (t *Tuner) NewGroup(centers []int) *Group { return &Group{tuner: t, centers: centers} }

// groupMemory is a Reader's memory for groups.
type groupMemory struct {
	channels, woven []kernel.Fixed
	native          []kernel.Row
}

func (m *groupMemory) holding(samples int) {
	if len(m.channels) < kernel.RowChannels*samples {
		m.channels, m.woven = kernel.NewAligned[kernel.Fixed](kernel.RowChannels*samples), kernel.NewAligned[kernel.Fixed](kernel.RowChannels*kernel.MostWoven)
		m.native = kernel.NewAligned[kernel.Row](2*kernel.RowTaps + samples)
	}
}

// Load takes block i of a slab, which follows the last. Its samples must all be read before r is used for anything else.
func (g *Group) Load(slab *Slab, i int, r *Reader) {
	t, m := g.tuner, &r.groups
	count, index := hop(t.size), slab.Index*int64(t.grid.SlabBlocks)+int64(i)
	block, _ := slab.block(index)
	m.holding(count)
	for c, center := range g.centers {
		samples := r.inverse(block, t, center).Slice(guard(t.size), guard(t.size)+count)
		kernel.Level(m.channels[c*count:], samples, mixerPhasor(center, index), slab.Floor)
	}
	g.nativeFirst = index * int64(count)
	g.end = g.nativeFirst + int64(count)
	if t.step == 1 {
		return
	}

	kept := copy(m.native, g.tail[:])
	g.weave(m.native[kept:kept+count], 0, m)
	copy(g.tail[:], m.native[count:])
	g.end = int64(float64(g.end-kernel.RowTaps/2-1) / t.step)
}

// Read gives the next samples of the block that was loaded, and returns their number, which is 0 at its
// end. At the native rate, that and len(dst) are multiples of 32.
func (g *Group) Read(dst []kernel.Row, r *Reader) int {
	t, m := g.tuner, &r.groups
	dst = dst[:min(int64(len(dst)), g.end-g.next)]
	if t.step == 1 {
		g.weave(dst, int(g.next-g.nativeFirst), m)
	} else {
		kernel.ResampleRows(dst, m.native, float64(g.next)*t.step-float64(g.nativeFirst)+float64(len(g.tail)), t.step)
	}
	g.next += int64(len(dst))
	return len(dst)
}

// weave fills dst with the block's native samples from first on.
func (g *Group) weave(dst []kernel.Row, first int, m *groupMemory) {
	var channels [kernel.RowChannels][]kernel.Fixed
	for from := 0; from < len(dst); from += kernel.MostWoven {
		for c := range g.centers {
			channels[c] = m.channels[c*hop(g.tuner.size)+first+from:]
		}
		kernel.Weave(dst[from:min(len(dst), from+kernel.MostWoven)], &channels, m.woven)
	}
}
