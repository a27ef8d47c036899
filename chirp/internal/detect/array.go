package detect

import (
	"slices"
	"sync"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// Array is the watches of up to kernel.RowChannels channels, which it tests side by side in 16 bits.
type Array struct {
	sfs      [][]int // for each channel
	kinds    []Kind
	watches  []arrayWatch
	ring     []kernel.Row // holds the longest window
	received int64
}

// arrayWatch is the test for one SF on some of the channels, in both polarities.
type arrayWatch struct {
	Kind
	bank         *kernel.Bank
	firstChannel int
	next         int64 // window
	scores       []int16
	fixedLimit   int16
}

// ChannelTrigger is a trigger on one of an array's channels.
type ChannelTrigger struct {
	Trigger
	Channel int
}

// banks holds a plan for each SF, each place between the bins, and up to half a row of channels or more.
var banks [13][2][2]struct {
	once sync.Once
	*kernel.Bank
}

func bankFor(k Kind, channels int) *kernel.Bank {
	const half = kernel.RowChannels / 2
	halves := (channels + half - 1) / half
	entry := &banks[k.SF][0][halves-1]
	if k.Between {
		entry = &banks[k.SF][1][halves-1]
	}
	entry.once.Do(func() { entry.Bank = kernel.NewBank(reference(k), halves*half) })
	return entry.Bank
}

// reference returns a downchirp, or for a watch between the bins one that is half a bin lower.
func reference(k Kind) kernel.Vec {
	down := Downchirp(k.SF)
	if !k.Between {
		return down
	}
	lower := kernel.NewVec(down.Len())
	kernel.Rotate(lower, down, 0, -0.5/float64(down.Len()))
	return lower
}

// NewArray watches each channel for the given kinds at each of its SFs. The kinds' own SFs do not count.
func NewArray(sfs [][]int, kinds []Kind) *Array {
	a := &Array{}
	a.reset(sfs, kinds)
	return a
}

// reset starts anew, and reuses the array's memory.
func (a *Array) reset(sfs [][]int, kinds []Kind) {
	const leastRing = 256 // shorter windows are tested in runs, while their scores are in the cache
	*a = Array{sfs: sfs, kinds: kinds, watches: a.watches[:0], ring: a.ring}
	longest := leastRing
	for sf := range len(banks) {
		if !slices.ContainsFunc(sfs, func(own []int) bool { return slices.Contains(own, sf) }) {
			continue
		}
		longest = max(longest, 1<<sf)
		for _, kind := range kinds {
			kind.SF, kind.Inverted = sf, false
			if !slices.ContainsFunc(a.watches, func(w arrayWatch) bool { return w.Kind == kind }) {
				a.watch(kind)
			}
		}
	}
	if cap(a.ring) < longest {
		a.ring = kernel.NewAligned[kernel.Row](longest)
	}
	a.ring = a.ring[:longest]
}

func (a *Array) watch(kind Kind) {
	bank := bankFor(kind, len(a.sfs))
	for first := 0; first < len(a.sfs); first += bank.Width {
		a.watches = slices.Grow(a.watches, 1)[:len(a.watches)+1]
		w := &a.watches[len(a.watches)-1]
		*w = arrayWatch{Kind: kind, bank: bank, firstChannel: first, fixedLimit: fixed(kind.limit()), scores: zeros(w.scores, 2*bank.Width<<kind.SF)}
	}
}

// zeros returns n of them, in the given memory if that is enough.
func zeros(memory []int16, n int) []int16 {
	if cap(memory) < n {
		return kernel.NewAligned[int16](n)
	}
	clear(memory[:n])
	return memory[:n]
}

// ArrayBytes returns about the memory that an array takes for each channel.
func ArrayBytes(longestSF int) int { return 12 << longestSF }

// Room returns the place for the next samples of the channels, at one sample a chip. It is never empty.
func (a *Array) Room() []kernel.Row { return a.ring[a.received&int64(len(a.ring)-1):] }

// ScanArray takes the given number of rows from the start of a's Room, and appends the triggers.
func (s *Scanner) ScanArray(triggers []ChannelTrigger, a *Array, rows int) []ChannelTrigger {
	a.received += int64(rows)
	for i := range a.watches {
		w := &a.watches[i]
		for ; (w.next+1)<<w.SF <= a.received; w.next++ {
			w.bank.Run(&s.work, w.scores, a.ring[w.next<<w.SF&int64(len(a.ring)-1):], w.firstChannel, fixed(clip), fixed(drift))
			if s.work.AnyAbove(w.fixedLimit) {
				triggers = s.fireColumns(triggers, a, w)
			}
		}
	}
	return triggers
}

// fixed returns a power over the mean in a bank's units.
func fixed(power float32) int16 { return int16(power*kernel.BankMeanPower + 0.5) }

func (s *Scanner) fireColumns(triggers []ChannelTrigger, a *Array, w *arrayWatch) []ChannelTrigger {
	columns := 2 * w.bank.Width
	for column, peak := range s.work.Peaks[:columns] {
		if peak <= w.fixedLimit {
			continue
		}
		kind, channel := w.Kind, w.firstChannel+column/2
		kind.Inverted = column%2 == 1
		s.fired = s.fire(s.fired[:0], &spectrum{w.bank, w.scores[column:], s.work.Powers[column:], columns}, kind, w.next)
		anySF := kind
		anySF.SF = 0
		if slices.Contains(a.kinds, anySF) && slices.Contains(a.sfs[channel], w.SF) {
			for _, t := range s.fired {
				triggers = append(triggers, ChannelTrigger{t, channel})
			}
		}
	}
	return triggers
}
