package daremodel

import (
	"maps"
	"slices"

	"github.com/dechirp/dechirp/recovery/dare"
)

const (
	// longestGap is LoRaWAN's MAX_FCNT_GAP. After a longer one, the device is taken to have restarted.
	longestGap = 1 << 14
	// latestFrames is how late a frame can be, and lowCounter how far a restart gets unheard.
	latestFrames, lowCounter = 255, 16
	// reachFrames is the widest window.
	reachFrames = 64
)

// Trace holds, for each life of a device, the counters that were heard, in rising order.
type Trace [][]int64

// NewTrace sorts out counters in their order of arrival: repeats, late ones, wraps and restarts.
func NewTrace(counters []uint32) (t Trace) {
	var life map[int64]bool
	var first, newest int64
	end := func() {
		if life != nil {
			t = append(t, slices.Sorted(maps.Keys(life)))
		}
	}
	stepTo := func(c uint32) int64 {
		step := int64(int32(c - uint32(newest)))
		if short := int64(int16(c - uint32(newest))); c < 1<<16 && step < 0 && short > -latestFrames && short < 4*latestFrames {
			return short
		}
		return step
	}
	for i, c := range counters {
		step := stepTo(c)
		// A counter that cannot be a late one is a restart, unless the next carries on as before.
		odd := step < -latestFrames || step > longestGap || step < 0 && (life[newest+step] || c <= lowCounter && first > lowCounter)
		carriesOn := i+1 < len(counters) && stepTo(counters[i+1]) >= 0 && stepTo(counters[i+1]) <= reachFrames
		switch {
		case life == nil || odd && !carriesOn && (c <= lowCounter || step < -latestFrames || step > 0):
			end()
			first, newest = int64(c), int64(c)
			life = map[int64]bool{first: true}
		case !odd:
			life[newest+step] = true
			newest += max(step, 0)
		}
	}
	end()
	return t
}

// Counts returns the frames heard, those sent from the first to the last of each life, and those
// lost too far inside a gap for any check to reach.
func (t Trace) Counts() (heard, sent, beyondReach int64) {
	for _, life := range t {
		heard, sent = heard+int64(len(life)), sent+life[len(life)-1]-life[0]+1
		for i := 1; i < len(life); i++ {
			beyondReach += max(0, life[i]-life[i-1]-1-reachFrames)
		}
	}
	return heard, sent, beyondReach
}

// Pattern returns the lives end to end, with no gap longer than the widest window.
func (t Trace) Pattern() (heard []bool) {
	for _, life := range t {
		for i, counter := range life {
			if i > 0 {
				heard = append(heard, make([]bool, min(counter-life[i-1]-1, reachFrames))...)
			}
			heard = append(heard, true)
		}
	}
	return heard
}

// Replay returns the share of units that DaRe would have delivered, and the mean delay of those
// recovered. What a linear code recovers does not depend on the data, so all of it is zeros here.
func (t Trace) Replay(p dare.Params) (share, delayFrames float64, err error) {
	fragments, _ := p.Rate.Fraction()
	payload, err := (&dare.Encoder{Params: p}).Encode(1, make([]byte, 4*fragments))
	if err != nil {
		return 0, 0, err
	}
	var recovered, delays int64
	for _, life := range t {
		count := func(units []dare.Unit) {
			for _, u := range units {
				if u.Recovered && int32(u.Counter-uint32(life[0])) > 0 {
					recovered, delays = recovered+1, delays+int64(u.DelayFrames)
				}
			}
		}
		var d dare.Decoder
		for _, counter := range life {
			units, err := d.Decode(uint32(counter), payload)
			if err != nil {
				return 0, 0, err
			}
			count(units)
		}
		count(d.Flush())
	}
	heard, sent, _ := t.Counts()
	return float64(heard+recovered) / float64(sent), float64(delays) / float64(max(recovered, 1)), nil
}

// Windows are those with checks, the smallest first.
var Windows = []int{1, 2, 4, 8, 16, 32, 64}

// Rates returns the rates, the cheapest first: the authors', or those with fragments too.
func Rates(withFragments bool) []dare.Rate {
	rates := []dare.Rate{dare.Rate4of5, dare.Rate3of4, dare.Rate2of3, dare.Rate1of2, dare.Rate1of3, dare.Rate1of4, dare.Rate1of5}
	if withFragments {
		return rates
	}
	return rates[3:]
}
