// Package consensus decides the settings that no CRC covers, from all receivers' copies of a frame.
//
// A sync word is two chirps with no code, so a burst at one receiver changes it and leaves the payload
// good. Each copy is a witness that is wrong now and then, and the likeliest of their readings is taken.
package consensus

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
)

// rememberedFrames span a few frames on each channel of a plan, and are quick to look through.
const rememberedFrames = 128

// History is what the latest good frames used. Where copies disagree, it speaks for the settings that
// are usual on their channel; it never supplies one that no copy read. The zero value is ready.
type History struct {
	frames []remembered
	oldest int
}

type remembered struct {
	chirp.Settings
	freqHz float64
}

// Settle gives f the sync word, preamble and carrier that its copies show, and remembers it. The copies
// are in order of merit. The end of the preamble stays where f has it, so f keeps its receiver's clock.
func (h *History) Settle(f *chirp.Frame, copies []*chirp.Frame) {
	witnesses := preferring(preferring(copies, isMeasured), isClear)
	word, isUnanimous := h.elect(syncWord, f, witnesses)
	chirps, _ := h.elect(preamble, f, witnesses)

	addedS := float64(chirps-f.Preamble) * float64(int(1)<<f.SF) / f.BandwidthHz
	f.TimeS -= addedS
	f.DurationS += addedS
	f.SyncWord, f.Preamble = byte(word), chirps
	f.FreqHz = carrierHz(witnesses)

	if isUnanimous && f.CRC == chirp.CRCOK {
		h.remember(remembered{f.Settings, f.FreqHz})
	}
}

// preferring returns the copies that meet a condition, or all of them if none does.
func preferring(copies []*chirp.Frame, condition func(*chirp.Frame) bool) []*chirp.Frame {
	met := slices.DeleteFunc(slices.Clone(copies), func(c *chirp.Frame) bool { return !condition(c) })
	if len(met) == 0 {
		return copies
	}
	return met
}

// isMeasured is false for a stock gateway's copy, whose settings are assumed.
func isMeasured(c *chirp.Frame) bool { return len(c.ErrorMap.Symbols) > 0 }

// isClear reports whether a copy's chirps stand so far over the noise that weak copies add nothing.
func isClear(c *chirp.Frame) bool {
	const clearChirpSNRdB = 19 // 10 dB over the limit of decoding, which outlasts most bursts
	return c.CRC != chirp.CRCUnread && c.SNRdB+10*math.Log10(float64(int(1)<<c.SF)) > clearChirpSNRdB
}

func (h *History) remember(r remembered) {
	if len(h.frames) < rememberedFrames {
		h.frames = append(h.frames, r)
		return
	}
	h.frames[h.oldest] = r
	h.oldest = (h.oldest + 1) % rememberedFrames
}

// uses counts the remembered frames on f's channel that had a value.
func (h *History) uses(s setting, value int, f *chirp.Frame) (count float64) {
	for _, old := range h.frames {
		isSameChannel := old.SF == f.SF && old.BandwidthHz == f.BandwidthHz && old.Inverted == f.Inverted &&
			math.Abs(old.freqHz-f.FreqHz) < f.BandwidthHz/2
		if isSameChannel && s.of(old.Settings) == value {
			count++
		}
	}
	return count
}

// elect returns the likeliest of the witnesses' readings. A tie goes to the better witness.
func (h *History) elect(s setting, f *chirp.Frame, witnesses []*chirp.Frame) (winner int, isUnanimous bool) {
	winner = s.of(witnesses[0].Settings)
	if !slices.ContainsFunc(witnesses, func(w *chirp.Frame) bool { return s.of(w.Settings) != winner }) {
		return winner, true
	}

	best := math.Inf(-1)
	for _, proposer := range witnesses {
		value := s.of(proposer.Settings)
		logOdds := math.Log(s.share(value) + h.uses(s, value, f))
		for _, w := range witnesses {
			if read := s.of(w.Settings); read == value {
				logOdds += math.Log1p(-misreadRate(w))
			} else {
				logOdds += math.Log(misreadRate(w) * s.misreadAs(read, value))
			}
		}
		if logOdds > best {
			winner, best = value, logOdds
		}
	}
	return winner, false
}

// misreadRate returns how often a copy like this one has a setting wrong.
func misreadRate(c *chirp.Frame) float64 {
	// As on the edges scene. What hides a header has often hidden the chirps before it too.
	const withHeader, withNoHeader = 0.02, 0.2
	if c.CRC == chirp.CRCUnread {
		return withNoHeader
	}
	return withHeader
}

// carrierHz returns the best witness's carrier if it passed its CRC, and otherwise the median. A receiver
// that misses the downchirps trades time for frequency: its carrier is far off, and its CRC seldom holds.
func carrierHz(witnesses []*chirp.Frame) float64 {
	best := witnesses[0]
	if best.CRC == chirp.CRCOK {
		return best.FreqHz
	}
	// The median has the least distance to the rest. Of two, it is the one that is less often wrong.
	spreadHz := func(from *chirp.Frame) (sum float64) {
		for _, w := range witnesses {
			sum += math.Abs(w.FreqHz-from.FreqHz) * (1 - misreadRate(w))
		}
		return sum
	}
	return slices.MinFunc(witnesses, func(a, b *chirp.Frame) int { return cmp.Compare(spreadHz(a), spreadHz(b)) }).FreqHz
}
