package score

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/replay"
)

// Ideal is a yardstick: a textbook receiver that is told each frame's timing, carrier, drift, phase and
// header. It shares only the bit coding with the real one.
type Ideal struct {
	// Hard counts the frames that the strongest bins give, as a radio reads them.
	Hard int
	// Coherent counts those that the likeliest words give, with the CRC choosing among them.
	Coherent int
}

// Idealize reads the frames of a scene at 125 kHz and 500 kS/s from its samples.
func Idealize(scene replay.Scene, samples []complex64) (ideal Ideal) {
	var decoder coding.Decoder
	var result coding.Result
	for _, t := range scene.Frames {
		layout := layoutOf(t)
		e := hearIdeally(scene, t, samples, layout, true)
		if e.givesHard(t) {
			ideal.Hard++
		}
		if decoder.Decode(layout, e, &result); result.Good && bytes.Equal(result.Payload, t.Payload) {
			ideal.Coherent++
		}
	}
	return ideal
}

// ReadsHard reports whether the ideal receiver's hard decisions give one frame of such a scene.
func ReadsHard(scene replay.Scene, t replay.Transmission, samples []complex64) bool {
	return hearIdeally(scene, t, samples, layoutOf(t), false).givesHard(t)
}

func layoutOf(t replay.Transmission) coding.Layout {
	return coding.Layout{SF: t.SF, CR: int(t.CodingRate), Length: len(t.Payload), CRC: t.HasCRC, LDRO: t.LDRO}
}

func (e *idealEvidence) givesHard(t replay.Transmission) bool {
	var result coding.Result
	_, ok := new(coding.Decoder).DecodeHard(layoutOf(t), e.strongest, &result)
	return ok && result.Good && bytes.Equal(result.Payload, t.Payload)
}

const idealTaps, idealPhases = 128, 64

// chipFilter is a windowed sinc that passes the bandwidth, at four samples a chip, for each fraction of a sample.
var chipFilter = func() (phases [idealPhases]kernel.Vec) {
	for p := range phases {
		phases[p] = kernel.NewVec(idealTaps)
		for k := range idealTaps {
			chips := (float64(k-idealTaps/2+1) - (float64(p)+0.5)/idealPhases) / 4
			phases[p].Re()[k] = float32(math.Sin(math.Pi*chips) / (math.Pi * chips) * kernel.Kaiser(chips/(idealTaps/8), 4) / 4)
		}
	}
	return phases
}()

// idealEvidence holds the exact probability of each value of each symbol, in white noise.
type idealEvidence struct {
	probabilities [][]float64
	beliefs       []coding.Belief
	strongest     []uint16
}

func (e *idealEvidence) Belief(i int, _ bool) *coding.Belief { return &e.beliefs[i] }

func (e *idealEvidence) Probability(i int, _ bool, symbol uint16) float64 {
	return e.probabilities[i][symbol]
}

func hearIdeally(scene replay.Scene, t replay.Transmission, samples []complex64, layout coding.Layout, soft bool) *idealEvidence {
	n, e := 1<<t.SF, &idealEvidence{}
	frame := waveform.NewFrame(layout, t.Preamble, t.SyncWord, waveform.ChipLaw, make([]uint16, layout.Symbols()))
	samplesPerChip := scene.RateHz / t.BandwidthHz / (1 + t.ClockPPM*1e-6)
	near, chips, scratch := kernel.NewVec(4*n+2*idealTaps), kernel.NewVec(n), kernel.NewVec(n)
	// A bin's log likelihood is 2·A·Re(x)/σ², with x the mean of the dechirped chips.
	chipNoise := scene.NoisePower * t.BandwidthHz / scene.RateHz
	weight := 2 * math.Sqrt(math.Pow(10, t.SNRdB/10)/chipNoise)
	for i := range layout.Symbols() {
		c := frame.Chirp(t.Preamble + 5 + i)
		start := t.TimeS*scene.RateHz + c.Start*samplesPerChip
		first := int(start) - idealTaps/2 + 1
		for k := range near.Len() {
			timeS := float64(first+k)/scene.RateHz - t.TimeS
			turns := timeS*(t.FreqHz-scene.CenterHz+t.DriftHzPerS*timeS/2) + t.PhaseRad/(2*math.Pi) + c.Turns
			near.Set(k, samples[min(first+k, len(samples)-1)]*complex64(kernel.Phasor(-turns)))
		}
		for k := range n {
			whole, fraction := math.Modf(start + float64(k)*samplesPerChip - math.Floor(start))
			chip := kernel.Dot(near.Slice(int(whole), int(whole)+idealTaps), chipFilter[int(fraction*idealPhases)])
			chips.Set(k, chip*complex64(kernel.Phasor(-waveform.Phase(float64(k), n))))
		}
		spectrum, _ := kernel.PlanFFT(n).Forward(chips, scratch)
		e.strongest = append(e.strongest, strongest(spectrum))
		if soft {
			e.add(spectrum, weight, layout.Reduced(i))
		}
	}
	return e
}

// strongest returns the symbol of a spectrum's strongest bin.
func strongest(spectrum kernel.Vec) uint16 {
	powers := kernel.NewFloats(spectrum.Len())
	_, top := kernel.Power(powers, spectrum)
	return uint16((slices.Index(powers, top) + 1) % len(powers))
}

func (e *idealEvidence) add(spectrum kernel.Vec, weight float64, reduced bool) {
	n := spectrum.Len()
	probabilities, top, total := make([]float64, n), math.Inf(-1), 0.0
	var all []coding.Candidate
	for shift := range n {
		if !reduced || shift%4 == 0 {
			all = append(all, coding.Candidate{Symbol: uint16((shift + 1) % n), Probability: weight * float64(spectrum.Re()[shift])})
			top = max(top, all[len(all)-1].Probability)
		}
	}
	for i := range all {
		all[i].Probability = math.Exp(max(-200, all[i].Probability-top))
		total += all[i].Probability
	}
	for i := range all {
		all[i].Probability /= total
		probabilities[all[i].Symbol] = all[i].Probability
	}
	slices.SortFunc(all, func(a, b coding.Candidate) int { return cmp.Compare(b.Probability, a.Probability) })
	belief := coding.Belief{Best: all[:16]}
	for _, c := range all[16:] {
		belief.Rest += c.Probability
	}
	e.probabilities, e.beliefs = append(e.probabilities, probabilities), append(e.beliefs, belief)
}
