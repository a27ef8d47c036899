package chirp

import (
	"github.com/dechirp/dechirp/chirp/internal/band"
	"github.com/dechirp/dechirp/chirp/internal/demod"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// scheduler takes each possible frame through its steps as the samples for them arrive:
//
//	trigger → candidate → track: header → payload → report, cancel, scan again
//
// Workers run the steps side by side and only read the history. All that changes shared state happens
// between those rounds, in a fixed order, so the frames do not depend on the number of threads.
type scheduler struct {
	*Receiver
	lanes   []*lane
	history *band.History
	floor   float32
	out     chan<- Frame
	originS float64 // of this unbroken run, in the input
	vigils  []vigil
	stats   Stats
	crew    *crew[worker]

	tracks, finished, unused []*track
	archivedSamples          int
	// budget is the work, in chips correlated, that new candidates may still cause.
	budget, budgetPerSlab, maxBudget float64

	// The round at hand.
	nowS            float64
	attempts, round []attempt
	due             []*track
	masked          []maskedLane
	rescans         []rescan
	reports         []report
	jobs            struct{ acquire, advance, rescan func(*worker, int) }
}

// Limits on the work and memory that the air can cause.
const (
	maxLaneCandidates  = 400
	maxTracks          = 512
	maxArchivedSamples = 8 << 20
	// Each second of input earns this much work, and more for each chip that is watched.
	workPerS, workPerChip = 40e6, 3
	savedWorkS            = 2
	// The last of what is saved is kept for promising candidates, and frames with a header. Once the budget is spent, frames are no
	// longer cancelled, and their debris then takes all that is earned.
	reservedShare = 0.25
)

// worker is the memory that one goroutine needs for any step.
type worker struct {
	scanner
	samples     kernel.Vec
	demodulator demod.Demodulator
	painter     demod.Painter
	channel     channel
	rescanner
}

func (r *Receiver) newScheduler(lanes []*lane, originS float64, out chan<- Frame) *scheduler {
	s := &scheduler{Receiver: r, lanes: lanes, originS: originS, out: out, history: r.grid.NewHistory(r.historySlabs, r.mostHistorySlabs), crew: newCrew[worker]()}
	perS := workPerS
	for _, l := range lanes {
		perS += workPerChip * l.bandwidthHz
	}
	s.budgetPerSlab, s.maxBudget = perS*r.grid.SlabS(), perS*savedWorkS
	s.budget = s.maxBudget
	s.jobs.acquire, s.jobs.advance, s.jobs.rescan = s.acquire, s.advance, s.rescan
	return s
}

// push adds a slab and its triggers, and returns a slab that is no longer needed, if any.
func (s *scheduler) push(slab *band.Slab, triggers []trigger) *band.Slab {
	for _, t := range s.tracks {
		s.archive(t)
	}
	s.floor, s.budget = slab.Floor, min(s.maxBudget, s.budget+s.budgetPerSlab)
	for _, t := range triggers {
		s.addTrigger(t)
	}
	oldest := s.history.Push(slab, s.neededFromS())
	s.forget(s.history.StartS())
	return oldest
}

// work does all that the samples up to nowS allow.
func (s *scheduler) work(nowS float64) {
	s.planVigils(nowS)
	s.runRescans()
	for again := true; again; {
		// Plain frames go first, which saves a look at much of what they have triggered.
		s.acquireDue(nowS, true)
		for s.advanceDue(nowS) {
		}
		s.settle(true)

		s.acquireDue(nowS, false)
		for s.advanceDue(nowS) {
		}
		again = s.settle(false)
	}
	s.sendReports()
	s.reportUnread(nowS)
}

// channel is a demod.Source: one tuner at one centre, with the part of a track that has left the history.
type channel struct {
	reader         *band.Reader
	history        *band.History
	tuner          *band.Tuner
	samplesPerChip int
	center         int
	inverted       bool
	archive        kernel.Vec
	archiveFirst   int64 // sample

	samples kernel.Vec
	first   int64 // sample
}

func (s *scheduler) tune(w *worker, t *tuners, tuner *band.Tuner, center int, inverted bool) *channel {
	w.channel = channel{
		reader: &w.Reader, history: s.history, tuner: tuner, samplesPerChip: int(tuner.RateHz / t.bandwidthHz),
		center: center, inverted: inverted, samples: w.channel.samples.Slice(0, 0),
	}
	return &w.channel
}

func (c *channel) Load(firstChip int64, chips int) kernel.Vec {
	first, count := firstChip*int64(c.samplesPerChip), chips*c.samplesPerChip
	if first < c.first || first+int64(count) > c.first+int64(c.samples.Len()) {
		c.samples, c.first = c.samples.Resized(count), first
		archived := int(max(0, min(int64(count), c.archiveFirst+int64(c.archive.Len())-first)))
		if c.archive.Len() == 0 {
			archived = 0
		} else if archived > 0 {
			c.samples.Slice(0, archived).CopyFrom(c.archive.From(int(first - c.archiveFirst)))
		}
		c.reader.Read(c.samples.From(archived), c.history, c.tuner, c.center, first+int64(archived))
	}
	samples := c.samples.From(int(first-c.first)).Slice(0, count)
	if c.inverted {
		return samples.Swapped()
	}
	return samples
}
