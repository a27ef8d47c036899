package diagnosis

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/diagnosis/survey"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// fittingRates names a rate for each usual bandwidth, the commonest first. Nothing in the chirps tells them apart, and each decodes.
func fittingRates(c survey.Chirps) string {
	rateHz := c.RateHz(125e3)
	return fmt.Sprintf("--rate %s if they are 125 kHz wide, %s if 250 kHz, %s if 500 kHz, or %s if 62.5 kHz",
		units.TypedHz(rateHz), units.TypedHz(2*rateHz), units.TypedHz(4*rateHz), units.TypedHz(rateHz/2))
}

// mistake returns why the search passed the chirps over, or nothing if it did not.
func (d diagnosis) mistake(c survey.Chirps) string {
	bandwidthHz, freqHz, seen := d.bandwidthHz(c), d.freqHz(c.Signal), d.describe(c)
	switch {
	case bandwidthHz == 0:
		return fmt.Sprintf("There are chirps at SF%d, but their slope does not fit the sample rate. It fits %s.", c.SF, fittingRates(c))
	case c.Width > 1.01:
		return fmt.Sprintf("%s are wider than the band, and cut by its edges. Use a --rate of %s or more.", seen, units.TypedHz(2*bandwidthHz))
	case c.Cut && d.isRadio:
		return fmt.Sprintf("%s are cut by the band's edge. Tune nearer to them, with --freq %s.", seen, units.TypedHz(freqHz))
	case c.Cut:
		return seen + " are cut by the band's edge. Record again with the centre nearer to them, or at a higher rate."
	}

	why, flags := d.passedOver(c, bandwidthHz, freqHz)
	if len(why) == 0 {
		return ""
	}
	line := fmt.Sprintf("%s %s. Try %s", seen, strings.Join(why, ", and "), strings.Join(flags, " "))
	if plan := planWith(freqHz, bandwidthHz, c.SF); plan != "" && len(d.search.Channels) > 0 {
		line += ", or --plan " + plan
	}
	if !d.isRadio && !slices.Contains(waveform.UsualBandwidthsHz[:], bandwidthHz) {
		return line + ". If the sample rate is wrong instead, they fit " + fittingRates(c) + "."
	}
	return line + "."
}

func isOn(c chirp.Channel, freqHz, bandwidthHz float64) bool {
	return math.Abs(c.FreqHz-freqHz) <= bandwidthHz/4
}

// passedOver returns the ways in which the search leaves chirps out, and the flags that would take them in.
func (d diagnosis) passedOver(c survey.Chirps, bandwidthHz, freqHz float64) (why, flags []string) {
	here := slices.DeleteFunc(slices.Clone(d.search.Channels), func(ch chirp.Channel) bool { return !isOn(ch, freqHz, bandwidthHz) })
	allows := func(holds func(chirp.Channel) bool) bool { return len(here) == 0 || slices.ContainsFunc(here, holds) }
	bandwidthsHz := d.search.BandwidthsHz
	if len(bandwidthsHz) == 0 {
		bandwidthsHz = slices.Clone(waveform.UsualBandwidthsHz[:])
		if waveform.Reaches2G4(d.CenterHz, d.RateHz) {
			bandwidthsHz = append(bandwidthsHz, waveform.SX128xBandwidthsHz[:]...)
		}
		for _, ch := range here {
			bandwidthsHz = append(bandwidthsHz, waveform.Bandwidth(ch.BandwidthHz))
		}
	}
	planHasBandwidth := allows(func(ch chirp.Channel) bool {
		return ch.BandwidthHz == 0 || waveform.Bandwidth(ch.BandwidthHz) == bandwidthHz
	})
	planHasSF := allows(func(ch chirp.Channel) bool { return len(ch.SFs) == 0 || slices.Contains(ch.SFs, c.SF) })

	isOutside := len(d.search.Channels) > 0 && len(here) == 0
	if isOutside {
		why = append(why, "are outside the plan or the channels that were searched")
	}
	if isOutside || !planHasBandwidth || !planHasSF {
		flags = append(flags, "--freq "+units.TypedHz(freqHz))
	}
	if !slices.Contains(bandwidthsHz, bandwidthHz) || !planHasBandwidth {
		why, flags = append(why, "have a bandwidth that was not searched"), append(flags, fmt.Sprintf("--bw %.4gk", bandwidthHz/1e3))
	}
	if len(d.search.SFs) > 0 && !slices.Contains(d.search.SFs, c.SF) || !planHasSF {
		why, flags = append(why, "have an SF that was not searched"), append(flags, fmt.Sprint("--sf ", c.SF))
	}
	if d.search.Invert == chirp.On && !c.Inverted || d.search.Invert == chirp.Off && c.Inverted {
		why, flags = append(why, "run the other way"), append(flags, "--invert auto")
	}
	return why, flags
}

// planWith returns the plan with the fewest channels that has this one, if any has.
func planWith(freqHz, bandwidthHz float64, sf int) (best string) {
	fewest := math.MaxInt
	names := bandplan.Names()
	for subBand := 1; subBand <= 8; subBand++ {
		names = append(names, fmt.Sprint("us915-", subBand), fmt.Sprint("au915-", subBand))
	}
	for _, name := range names {
		channels, _ := bandplan.Find(name) // one that fails has none
		if len(channels) < fewest && slices.ContainsFunc(channels, func(c chirp.Channel) bool {
			return isOn(c, freqHz, bandwidthHz) && c.BandwidthHz == bandwidthHz && slices.Contains(c.SFs, sf)
		}) {
			best, fewest = name, len(channels)
		}
	}
	return best
}

// CheaperSearch names the flags that would narrow a search, the one that saves most first.
func CheaperSearch(search chirp.Search) string {
	var flags []string
	if len(search.Channels) == 0 {
		flags = append(flags, "--plan", "--freq")
	}
	if len(search.BandwidthsHz) == 0 && (len(search.Channels) == 0 || slices.ContainsFunc(search.Channels, func(c chirp.Channel) bool { return c.BandwidthHz == 0 })) {
		flags = append(flags, "--bw")
	}
	if len(search.SFs) != 1 {
		flags = append(flags, "--sf")
	}
	if len(search.Channels) > 1 {
		flags = append(flags, "fewer channels in --freq or --plan")
	}
	if len(flags) == 0 {
		return "lower --rate"
	}
	return "narrow the search with " + strings.Join(flags, ", ") + ", or lower --rate"
}
