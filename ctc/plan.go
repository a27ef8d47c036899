package ctc

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/rss"
)

// The paper's measurements of its radios.
const (
	paperGapS      = 8.33e-3
	paperVariation = 2
)

// safeChirpReadings is the shortest chirp that a plan takes while it has a choice. Radios average over up to
// 128 µs, five readings, which hides a shorter one.
const safeChirpReadings = 16

// Options describe the pair of radios to plan for. The zero value of any but Mode stands for the paper's.
type Options struct {
	Mode Mode
	// Model is the 802.15.4 radio, and ChannelHz the centre of its channel.
	Model     rss.Model
	ChannelHz float64
	// Padding is the nibble with which the LoRa radio fills its last block.
	Padding int
	// Calibration holds traces of real radios, each of one-byte packets in one configuration. They take the
	// place of Padding and of the Model but for its width, and paper mode chooses among their configurations.
	Calibration []rss.Trace
	// GapS and Variation, if set, override what profiling finds.
	GapS, Variation float64
	// Allow, if set, narrows the search.
	Allow func(Config) bool
}

// Search is how a codebook was chosen.
type Search struct {
	// Profiles has an entry for each calibration trace, or one for the model.
	Profiles []Profile
	// Trials are the configurations that were allowed, the highest bound first.
	Trials []Trial
}

// Trial is one configuration.
type Trial struct {
	Config
	// BoundBPS is the throughput if every byte could be told apart, in bit/s: in paper mode, its Eq. 4.
	BoundBPS float64
	// Tried is false for those after the search had ended, which have none of the following.
	Tried bool
	// Distinct counts the signatures, or in dense mode the drops in a chirp, that can be told apart.
	Distinct int
	// ActualBPS is the throughput with those: in paper mode, its Eq. 5 and 6; in dense mode, that of 1,500 bytes.
	ActualBPS float64
}

// Plan profiles the radios, and returns the codebook of the fastest configuration.
func Plan(o Options) (*Codebook, Search, error) {
	o.Model, o.ChannelHz = cmp.Or(o.Model, rss.DefaultModel()), cmp.Or(o.ChannelHz, 916e6)
	switch {
	case o.Mode != Paper && o.Mode != Dense:
		return nil, Search{}, argument.Errorf("{Options.Mode} is paper or dense")
	case o.Padding < 0 || o.Padding > 15:
		return nil, Search{}, argument.Errorf("{Options.Padding} takes a nibble, 0 to 15")
	case !within(o.GapS, 0, maxGapS):
		return nil, Search{}, argument.Errorf("{Options.GapS} takes up to %d s", maxGapS)
	case !within(o.Variation, 0, 1000):
		return nil, Search{}, argument.Errorf("{Options.Variation} takes up to 1000 readings")
	}
	profiles, err := o.profiles()
	if err != nil {
		return nil, Search{}, err
	}
	// The variation is never taken below the paper's, since a codebook serves more radios than were profiled.
	base := Codebook{
		Version: codebookVersion, Mode: o.Mode, ChannelHz: o.ChannelHz, FreqHz: o.ChannelHz - o.Model.WidthHz/2,
		RateHz: profiles[0].RateHz, Padding: profiles[0].Padding, Variation: paperVariation,
	}
	for _, p := range profiles {
		base.GapS, base.Variation = max(base.GapS, p.GapS), max(base.Variation, math.Ceil(p.Variation*base.RateHz/p.RateHz))
	}
	base.GapS, base.Variation = cmp.Or(o.GapS, base.GapS), cmp.Or(o.Variation, base.Variation)

	search := Search{Profiles: profiles}
	try := base.tryDense
	if o.Mode == Paper {
		try = func(c Config) (Codebook, int, float64) { return base.tryPaper(c, profiles) }
	}
	for _, c := range configs() {
		calibrated := len(o.Calibration) == 0 || slices.ContainsFunc(profiles, func(p Profile) bool { return p.Config == c })
		if (o.Allow == nil || o.Allow(c)) && (o.Mode == Paper && calibrated || o.Mode == Dense && c.suitsDense()) {
			search.Trials = append(search.Trials, Trial{Config: c, BoundBPS: base.boundBPS(c)})
		}
	}
	if len(search.Trials) == 0 {
		return nil, search, argument.Errorf("no configuration is left to try: {Options.Allow} must fit the calibration, and dense mode takes SF7 to SF10 at 4/5 with no CRC")
	}
	slices.SortStableFunc(search.Trials, func(a, b Trial) int { return cmp.Compare(b.BoundBPS, a.BoundBPS) })
	least := float64(rss.MinChirpReadings)
	if slices.ContainsFunc(search.Trials, func(t Trial) bool { return t.chirpS()*base.RateHz >= safeChirpReadings }) {
		least = safeChirpReadings
	}
	best := identifyBest(search.Trials, func(c Config) (Codebook, int, float64) {
		if c.chirpS()*base.RateHz < least {
			return base, 0, 0
		}
		return try(c)
	})
	if best == nil {
		return nil, search, argument.Errorf("no configuration can carry a bit with a variation of %g readings at %.0f readings a second; allow longer chirps, or lower {Options.Variation}", base.Variation, base.RateHz)
	}
	return best, search, nil
}

// configs returns the paper's 144 configurations.
func configs() (all []Config) {
	for _, bandwidthHz := range bandwidthsHz {
		for sf := 7; sf <= 12; sf++ {
			for _, rate := range codingRates {
				all = append(all, Config{sf, bandwidthHz, rate, false}, Config{sf, bandwidthHz, rate, true})
			}
		}
	}
	return all
}

// boundBPS is Eq. 4, for the payload that the mode uses.
func (b Codebook) boundBPS(c Config) float64 {
	length := 1
	if b.Mode == Dense {
		length = c.denseLength(c.maxBlocks())
	}
	return 8 * float64(length) / (c.airS(length) + b.GapS)
}

// identifyBest is Algorithm 1: it tries configurations until none that is left can beat the best.
func identifyBest(trials []Trial, try func(Config) (Codebook, int, float64)) (best *Codebook) {
	bestBPS := 0.0
	for i := 0; i < len(trials) && bestBPS < trials[i].BoundBPS; i++ {
		t := &trials[i]
		var book Codebook
		book, t.Distinct, t.ActualBPS = try(t.Config)
		if t.Tried = true; t.ActualBPS > bestBPS {
			best, bestBPS = &book, t.ActualBPS
		}
	}
	return best
}

// wholeBits is ⌊log₂ count⌋.
func wholeBits(count int) int { return max(0, bits.Len(uint(count))-1) }

// actualBPS is Eq. 5 and 6.
func actualBPS(boundBPS float64, distinct int) float64 {
	return boundBPS * float64(wholeBits(distinct)) / 8
}

func (b Codebook) tryPaper(c Config, profiles []Profile) (book Codebook, distinct int, bps float64) {
	b.Config = c
	profile := profiles[max(0, slices.IndexFunc(profiles, func(p Profile) bool { return p.Config == c }))]
	all, readings := make([]Signature, 256), b.chirpReadings()
	for value := range all {
		positions := c.positions([]byte{byte(value)}, profile.Padding)
		if profile.Swept {
			positions = profile.positions[value]
		}
		all[value].Payload = fmt.Sprintf("%02x", value)
		for _, position := range positions {
			all[value].Drops = append(all[value].Drops, math.Round(100*position*readings)/100)
		}
	}
	kept := distinguishable(all, b.Variation, readings)
	b.Padding, b.Bits = profile.Padding, wholeBits(len(kept))
	b.Signatures = kept[:1<<b.Bits]
	return b, len(kept), actualBPS(b.boundBPS(c), len(kept))
}

// distinguishable is Algorithm 2: it keeps each signature that differs from all kept before it by more than
// the variation, in whole readings, in some chirp. A drop at a chirp's end is next to one at its start.
func distinguishable(all []Signature, variation, chirpReadings float64) (kept []Signature) {
	for _, s := range all {
		alike := func(other Signature) bool {
			return slices.EqualFunc(s.Drops, other.Drops, func(a, b float64) bool {
				return math.Round(math.Abs(apart(math.Round(a), math.Round(b), chirpReadings))) <= variation
			})
		}
		if !slices.ContainsFunc(kept, alike) {
			kept = append(kept, s)
		}
	}
	return kept
}

// tryDense takes as many drops as fit in a chirp with more than the variation between them.
func (b Codebook) tryDense(c Config) (book Codebook, distinct int, bps float64) {
	const messageBytes = 1500
	b.Config, b.Padding = c, 0
	distinct = int(math.Ceil(b.chirpReadings()/b.Variation)) - 1
	if b.Bits = min(wholeBits(distinct), maxDenseBits); b.Bits == 0 {
		return b, 0, 0
	}
	cut := b.cut(messageBytes)
	return b, distinct, 8 * messageBytes / float64(cut.segments+cut.parities) / (c.airS(c.denseLength(cut.blocks)) + b.GapS)
}
