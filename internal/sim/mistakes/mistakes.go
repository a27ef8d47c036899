// Package mistakes draws recordings and flags with which nothing decodes, and judges what dechirp says of them.
package mistakes

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/stream/level"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// Kinds are the mistakes.
var Kinds = []string{"wrong rate", "no rate", "bandwidth", "outside the plan", "band's edge", "not LoRa", "only noise", "gain too low", "gain too high"}

// Mistake is a command line for decode, and a judge of what it prints on standard error.
type Mistake struct {
	Args    []string
	About   string
	IsRight func(said string) bool
}

const centerHz, noisePower = 868e6, 0.005

var ratesHz = []float64{250e3, 1e6, 1.024e6, 1.8e6, 2e6, 2.048e6, 2.4e6, 3.2e6}

type draw struct {
	airsim.Dice
	scene replay.Scene
	snrDB float64
}

func pick[T any](d draw, from ...T) T { return from[d.IntN(len(from))] }

// send adds one to three frames, at SF7 to SF12 but with chirps of 33 ms at most.
func (d *draw) send(bandwidthHz, offsetHz float64) {
	sf := min(7+d.IntN(6), int(math.Log2(0.033*bandwidthHz)))
	endS := 0.0
	for range 1 + d.IntN(min(3, 13-sf)) {
		t := replay.Transmission{
			Settings: chirp.DefaultSettings(sf, bandwidthHz), Payload: d.Bytes(4 + d.IntN(20)), TimeS: endS + d.LogBetween(0.005, 0.2),
			FreqHz: centerHz + offsetHz, SNRdB: d.snrDB, ClockPPM: d.Between(-20, 20),
		}
		t.Inverted = d.IntN(5) == 0
		d.scene.Frames, endS = append(d.scene.Frames, t), t.EndS()
	}
	d.scene.DurationS = endS + d.LogBetween(0.005, 0.2)
}

// inside draws a bandwidth that fits the band, and a place for it.
func (d *draw) inside(bandwidthsHz ...float64) (bandwidthHz, offsetHz float64) {
	bandwidthHz = pick(*d, slices.DeleteFunc(bandwidthsHz, func(hz float64) bool { return hz > 0.8*d.scene.RateHz })...)
	return bandwidthHz, d.Between(-1, 1) * (0.9*d.scene.RateHz - bandwidthHz) / 2
}

// numbersAfter returns the frequencies in the rest of the first line that has a flag.
func numbersAfter(said, flag string) (all []float64) {
	_, rest, _ := strings.Cut(said, flag+" ")
	rest, _, _ = strings.Cut(rest, "\n")
	for _, word := range regexp.MustCompile(`-?[\d.]+[kM]\b`).FindAllString(rest, -1) {
		hz, _ := units.ParseHz(word) // it has the form
		all = append(all, hz)
	}
	return all
}

func says(words string, never ...string) func(string) bool {
	return func(said string) bool {
		return strings.Contains(said, words) && !slices.ContainsFunc(never, func(word string) bool { return strings.Contains(said, word) })
	}
}

// Draw writes a recording into a folder. Its signals have the given SNR within their own bandwidth.
func Draw(kind string, seed uint64, snrDB float64, dir string) (m Mistake, err error) {
	d := draw{Dice: airsim.NewDice(seed), snrDB: snrDB}
	rateHz := pick(d, ratesHz...)
	d.scene = replay.Scene{RateHz: rateHz, CenterHz: centerHz, DurationS: d.LogBetween(0.2, 2), NoisePower: noisePower, Seed: seed}
	statedHz, gain, format := rateHz, 1.0, pick(d, iq.CF32, iq.CS8, iq.CU8, iq.CS16)
	var flags []string
	switch kind {
	case "wrong rate", "no rate":
		d.send(d.inside(62.5e3, 125e3, 125e3, 250e3, 500e3))
		// A rate that is wrong by a power of two is another bandwidth, and decodes.
		statedHz = pick(d, slices.DeleteFunc(slices.Clone(ratesHz), func(hz float64) bool { return math.Remainder(math.Log2(hz/rateHz), 1) == 0 })...)
		m.IsRight = func(said string) bool {
			return slices.Contains(numbersAfter(strings.Replace(said, "as in --rate", "", 1), "--rate"), rateHz)
		}
	case "bandwidth":
		bandwidthHz, offsetHz := d.inside(125e3/16, 125e3/12, 125e3/8, 125e3/6, 125e3/4, 125e3/3, 62.5e3, 250e3, 500e3)
		if d.send(bandwidthHz, offsetHz); bandwidthHz >= 62.5e3 {
			flags = []string{"--bw", "125k"}
		}
		m.IsRight = says(fmt.Sprintf("--bw %.4gk", bandwidthHz/1e3))
	case "outside the plan":
		d.scene.RateHz = max(rateHz, 1e6)
		bandwidthHz, offsetHz := d.inside(62.5e3, 125e3, 250e3)
		d.send(bandwidthHz, offsetHz)
		statedHz, flags = d.scene.RateHz, []string{"--freq", fmt.Sprint(centerHz + offsetHz - math.Copysign(d.Between(300e3, 400e3), offsetHz))}
		m.IsRight = func(said string) bool {
			advised := numbersAfter(said, "--freq")
			return strings.Contains(said, "outside the plan") && len(advised) > 0 && math.Abs(advised[0]-centerHz-offsetHz) < bandwidthHz/4
		}
	case "band's edge":
		bandwidthHz, _ := d.inside(125e3, 250e3, 500e3)
		d.scene.RateHz *= 2
		d.send(bandwidthHz, d.Sign()*(rateHz/2+d.Between(-0.25, 0.1)*bandwidthHz))
		m.IsRight = says("cut by the band's edge")
	case "not LoRa":
		d.addOthers()
		m.IsRight = says("not LoRa", "hirps")
	case "only noise":
		m.IsRight = says("Only noise", "hirps", "The level")
	case "gain too low":
		gain, format = d.LogBetween(0.1, 0.7)/128/math.Sqrt(noisePower/2), pick(d, iq.CS8, iq.CU8)
		m.IsRight = says("Raise the gain", "hirps")
	case "gain too high":
		gain, format = d.LogBetween(0.5, 5)/math.Sqrt(noisePower/2), pick(d, iq.CS8, iq.CU8, iq.CS16)
		m.IsRight = says("Lower the gain", "hirps")
	}

	path := filepath.Join(dir, "air."+string(format))
	if m.Args = append([]string{"decode", path, "--center", fmt.Sprint(centerHz)}, flags...); kind != "no rate" {
		m.Args = append(m.Args, "--rate", fmt.Sprint(statedHz))
	}
	m.About = fmt.Sprintf("%s, seed %d, %s", kind, seed, units.FormatHz(rateHz))
	for _, t := range d.scene.Frames[:min(1, len(d.scene.Frames))] {
		m.About += fmt.Sprintf(", SF%d, %s at %s", t.SF, units.FormatHz(t.BandwidthHz), units.FormatHz(t.FreqHz))
	}
	if kind != "band's edge" {
		rateHz = d.scene.RateHz
	}
	return m, d.write(path, rateHz, gain)
}

// addOthers adds bursts of FSK, of a plain carrier, or of noise.
func (d *draw) addOthers() {
	s := &d.scene
	deviationHz := pick(*d, 0, 5e3, 25e3, 50e3)
	bitRateHz, offsetHz, isNoise := pick(*d, 1200, 9600, 38400.0), d.Between(-1, 1)*(0.4*s.RateHz-deviationHz), d.IntN(5) == 0
	widthHz := 2*deviationHz + bitRateHz
	for range 1 + d.IntN(3) {
		timeS, durationS := d.Between(0.1, 0.7)*s.DurationS, d.LogBetween(0.01, 0.05)
		if isNoise {
			s.Bursts = append(s.Bursts, replay.Burst{TimeS: timeS, DurationS: durationS, LevelDB: d.snrDB})
			continue
		}
		s.Carriers = append(s.Carriers, replay.Carrier{
			TimeS: timeS, DurationS: durationS, FreqHz: centerHz + offsetHz, DeviationHz: deviationHz, BitRateHz: bitRateHz,
			LevelDB: d.snrDB + 10*math.Log10(max(widthHz, 25e3)/s.RateHz),
		})
	}
}

func (d *draw) write(path string, rateHz, gain float64) error {
	source, err := d.scene.Source()
	if err != nil {
		return err
	}
	if rateHz != d.scene.RateHz {
		source = retune.New(source, retune.Band{RateHz: d.scene.RateHz}, retune.Band{RateHz: rateHz}, 0)
	}
	w, err := iq.Create(path, iq.Info{}, true)
	if err != nil {
		return err
	}
	return cmp.Or(pump.Copy(w.Write, level.Scaled{Source: source, Gain: float32(gain)}), w.Close())
}

// Decoded reports whether a frame came all the same, so that there was nothing to explain.
func Decoded(said string) bool { return regexp.MustCompile(`: [1-9]\d* good`).MatchString(said) }
