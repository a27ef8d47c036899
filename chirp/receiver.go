package chirp

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/dechirp/dechirp/chirp/internal/band"
	"github.com/dechirp/dechirp/chirp/internal/demod"
	"github.com/dechirp/dechirp/chirp/internal/detect"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/iq"
)

// Receiver finds and decodes frames. It is read-only, so Run may be called again, or at once on several sources.
type Receiver struct {
	rateHz, centerHz          float64
	channels                  []Channel // by offset from the centre
	kinds                     []detect.Kind
	keepUnread, sumsRepeats   bool
	noteUnread                func(Preamble)
	syncWords                 []byte
	options                   demod.Options
	grid                      *band.Grid
	historySlabs, queuedSlabs int
	mostHistorySlabs          int // while frames need them
}

// Stats counts what a run met besides frames.
type Stats struct {
	// Samples were read, and Lost ones fell in gaps.
	Samples, Lost int64
	// Unread is the number of clear preambles that no readable header followed.
	Unread int
	// Shed is the number of possible frames that were dropped to keep time and memory bounded.
	Shed int
	// LongInterleaved is the number of valid headers that named a long-interleaved rate. The layout of
	// such frames is not published, so they are not read. They do not count as Unread.
	LongInterleaved int
}

func (s *Stats) countUnreadable(longHeader bool) {
	if longHeader {
		s.LongInterleaved++
	} else {
		s.Unread++
	}
}

const (
	// The history spans the longest symbol this many times, as its memory allows.
	leastHistorySymbols, mostHistorySymbols = 32, 200
	usualHistoryBytes                       = 28 << 20
	maxMemoryBytes                          = 2 << 30
	// usualLongestSymbolS is that of a search with no settings: SF12 at 62.5 kHz. One that is narrowed keeps
	// as long a history, since frames that collide are read only while both are in it. Where that
	// would take more than the usual memory, it grows to it only when frames need it.
	usualLongestSymbolS = 4096 / 62.5e3
	// The slabs between the stages let each run on while another meets a long frame.
	leastQueuedSlabs, mostQueuedSlabs = 4, 32
	usualQueuedBytes                  = 8 << 20
)

// NewReceiver returns a receiver for samples at rateHz around centerHz. With a centre of 0, all
// frequencies are offsets from it. Its errors are of the type [*ArgumentError].
func NewReceiver(rateHz, centerHz float64, search Search) (*Receiver, error) {
	r := &Receiver{rateHz: rateHz, centerHz: centerHz, kinds: search.kinds(), syncWords: slices.Clone(search.SyncWords), keepUnread: search.KeepUnread}
	r.sumsRepeats, r.noteUnread = search.KeepRepeats && !search.KeepUnread, search.NoteUnread
	var err error
	if r.options, err = search.options(); err != nil {
		return nil, err
	}
	if r.channels, err = search.channels(rateHz, centerHz); err != nil {
		return nil, err
	}
	narrowestHz, lowHz, highHz, symbolS, laneBytes := math.Inf(1), math.Inf(1), math.Inf(-1), 0.0, 0
	for _, c := range r.channels {
		chips := 1 << slices.Max(c.SFs)
		narrowestHz, symbolS = min(narrowestHz, c.BandwidthHz), max(symbolS, float64(chips)/c.BandwidthHz)
		lowHz, highHz = min(lowHz, c.FreqHz-c.BandwidthHz), max(highHz, c.FreqHz+c.BandwidthHz)
		laneBytes += detect.ArrayBytes(slices.Max(c.SFs))
	}
	r.grid = band.NewGrid(rateHz, narrowestHz, lowHz, highHz)
	slabs := func(spanS float64) int { return int(spanS/r.grid.SlabS()) + 3 }
	wanted := slabs(mostHistorySymbols * max(symbolS, usualLongestSymbolS))
	r.historySlabs = max(slabs(leastHistorySymbols*symbolS), min(wanted, usualHistoryBytes/r.grid.SlabBytes()))
	r.mostHistorySlabs = max(r.historySlabs, slabs(leastHistorySymbols*usualLongestSymbolS))
	r.queuedSlabs = max(leastQueuedSlabs, min(mostQueuedSlabs, usualQueuedBytes/r.grid.SlabBytes()))
	if bytes := int64(laneBytes) + int64(r.mostHistorySlabs+r.queuedSlabs)*int64(r.grid.SlabBytes()); bytes > maxMemoryBytes {
		return nil, argument.Errorf("this search would take %d MiB, and the limit is %d; narrow it with {Search.Channels} or {Search.SFs}", bytes>>20, maxMemoryBytes>>20)
	}
	return r, nil
}

// parcel is a slab on its way through the stages.
type parcel struct {
	slab     *band.Slab
	triggers []trigger
	samples  int64 // read so far
}

// Run reads source to its end, and calls emit for each frame, in the order in which they end. A frame
// that overlaps another may wait for it. The frames do not depend on the sizes of the source's reads,
// nor on the number of threads.
//
// If source fails, Run first gives the frames up to there. If emit fails or ctx is cancelled, it
// returns at once, without waiting for a Read that is under way. An iq.Gap is no failure: it ends the
// frames in flight, and the time that it took counts in the frames that follow.
func (r *Receiver) Run(ctx context.Context, source iq.Source, emit func(Frame) error) (total Stats, err error) {
	for {
		startS := float64(total.Samples+total.Lost) / r.rateHz
		stats, err := r.runUnbroken(ctx, source, startS, func(f Frame) error {
			f.TimeS += startS
			return emit(f)
		})
		gap, resume := errors.AsType[iq.Gap](err)
		total.Samples += stats.Samples
		total.Lost += gap.Lost
		total.Unread += stats.Unread
		total.Shed += stats.Shed
		total.LongInterleaved += stats.LongInterleaved
		if !resume {
			return total, err
		}
	}
}

func (r *Receiver) runUnbroken(ctx context.Context, source iq.Source, startS float64, emit func(Frame) error) (Stats, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	lanes := r.newLanes()
	spare := make(chan *parcel, r.queuedSlabs)
	for range cap(spare) {
		spare <- &parcel{}
	}
	analyzed, scanned, frames := make(chan *parcel, r.queuedSlabs), make(chan *parcel, r.queuedSlabs), make(chan Frame, 64)

	var readErr error
	go func() {
		defer close(analyzed)
		readErr = r.channelize(ctx, source, spare, analyzed)
	}()
	var stages sync.WaitGroup
	stages.Go(func() {
		defer close(scanned)
		r.detectPreambles(ctx, lanes, analyzed, scanned)
	})
	var stats Stats
	stages.Go(func() {
		defer close(frames)
		stats = r.decodeFrames(ctx, r.newScheduler(lanes, startS, frames), scanned, spare)
	})
	for frame := range frames {
		if ctx.Err() == nil {
			if err := emit(frame); err != nil {
				stop(err)
			}
		}
	}
	stages.Wait()
	if ctx.Err() != nil {
		return stats, context.Cause(ctx)
	}
	return stats, readErr
}

// receive returns false once the channel is closed or the run is stopped.
func receive(ctx context.Context, from <-chan *parcel) (*parcel, bool) {
	select {
	case p, open := <-from:
		return p, open && ctx.Err() == nil
	case <-ctx.Done():
		return nil, false
	}
}

// supplySlabs makes each new slab ahead of need, on another goroutine: the first touch of its memory
// costs more than filling it.
func (r *Receiver) supplySlabs(ctx context.Context) <-chan *band.Slab {
	fresh := make(chan *band.Slab, 2)
	go func() {
		defer close(fresh)
		for range r.mostHistorySlabs + r.queuedSlabs {
			select {
			case fresh <- r.grid.NewSlab():
			case <-ctx.Done():
				return
			}
		}
	}()
	return fresh
}

// channelize is the first stage: it reads the source and turns it into slabs.
func (r *Receiver) channelize(ctx context.Context, source iq.Source, spare <-chan *parcel, out chan<- *parcel) (err error) {
	analyzer, margin, step := r.grid.NewAnalyzer(), r.grid.Margin(), r.grid.SlabSamples()
	samples := make([]complex64, step+2*margin)
	var total int64
	fresh := r.supplySlabs(ctx)
	for from, filled := margin, margin; err == nil || filled > margin; from, filled = 0, max(0, filled-step) {
		for err == nil && filled < len(samples) && ctx.Err() == nil {
			var n int
			n, err = source.Read(samples[filled:])
			filled, total = filled+n, total+int64(n)
		}
		p, ok := receive(ctx, spare)
		if !ok {
			return nil
		}
		if p.slab == nil {
			if p.slab, ok = <-fresh; !ok {
				return nil
			}
		}
		band.Pad(samples, from, filled)
		analyzer.Analyze(p.slab, samples)
		p.samples = total
		out <- p // has room for every parcel
		copy(samples, samples[step:])
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// decodeFrames is the last stage: it demodulates and decodes what the triggers point at.
func (r *Receiver) decodeFrames(ctx context.Context, s *scheduler, in <-chan *parcel, spare chan<- *parcel) Stats {
	defer s.crew.dismiss()
	for p, ok := receive(ctx, in); ok; p, ok = receive(ctx, in) {
		s.stats.Samples = p.samples
		p.slab = s.push(p.slab, p.triggers)
		spare <- p
		s.work(s.history.EndS())
	}
	if ctx.Err() == nil {
		s.work(math.Inf(1))
		s.forget(math.Inf(1))
	}
	return s.stats
}
