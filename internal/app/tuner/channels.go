package tuner

import (
	"fmt"
	"io"
	"slices"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/iq"
)

// Tune chooses for a search and a plan's channels. It returns the search with those of them that fit the band.
func (t *Tuner) Tune(asked iq.Options, search chirp.Search, plan []chirp.Channel) (iq.Info, chirp.Search, error) {
	if err := t.openSoapy(); err != nil {
		return iq.Info{}, search, err
	}
	channels := slices.Concat(search.Channels, plan)
	withRoom := slices.Clone(channels)
	for i, c := range search.Channels {
		withRoom[i].BandwidthHz = t.roomHz(asked, search, c.FreqHz)
	}
	wide := asked
	if len(channels) == 0 && asked.RateHz == 0 {
		wide.RateHz = rateForBandwidths(t.band(), search.BandwidthsHz)
	}

	info, err := t.Choose(wide, withRoom)
	if err != nil {
		return info, search, err
	}
	if wide.RateHz != asked.RateHz {
		info.RateFrom = "--bw"
	}

	widthHz := info.RateHz * t.band().Usable
	if asked.CenterHz != 0 { // the user's own tuning stands, edges and all
		widthHz = info.RateHz
	}
	search.Channels = nil
	search, err = addPlan(t.Log, search, channels, "radio's band", func(c chirp.Channel) bool { return bandplan.Fits(c, info.CenterHz, widthHz) })
	return info, search, err
}

// roomHz returns the width to keep for a channel of --freq, or 0 to leave that to the tuning.
func (t *Tuner) roomHz(asked iq.Options, search chirp.Search, freqHz float64) float64 {
	const slack = 0.95 // centres are tried in steps, so a channel cannot fill the band exactly
	widestHz := 0.0
	switch {
	case len(search.BandwidthsHz) > 0:
		widestHz = slices.Max(search.BandwidthsHz)
	case waveform.Reaches2G4(freqHz, 0):
		widestHz = slices.Max(waveform.SX128xBandwidthsHz[:])
	}
	if asked.RateHz == 0 {
		return widestHz
	}
	return min(widestHz, slack*t.band().Usable*asked.RateHz)
}

// rateForBandwidths returns the radio's lowest rate that passes them all, or 0 if the default rate does.
func rateForBandwidths(band bandplan.Radio, bandwidthsHz []float64) float64 {
	if len(bandwidthsHz) == 0 || slices.Max(bandwidthsHz) <= band.Usable*wholeBandRate(band) {
		return 0
	}
	for _, rateHz := range band.RatesHz {
		if slices.Max(bandwidthsHz) <= band.Usable*rateHz {
			return rateHz
		}
	}
	return 0
}

// addPlan adds the plan's channels that fit a band, and says which do not.
func addPlan(log io.Writer, search chirp.Search, plan []chirp.Channel, band string, fits func(chirp.Channel) bool) (chirp.Search, error) {
	leftOut := slices.DeleteFunc(slices.Clone(plan), fits)
	search.Channels = append(search.Channels, slices.DeleteFunc(slices.Clone(plan), func(c chirp.Channel) bool { return !fits(c) })...)
	if len(leftOut) > 0 && len(search.Channels) == 0 {
		return search, usage.Errorf("none of %s is in the %s; check --plan, --freq, --center and --rate", bandplan.Describe(leftOut), band)
	} else if len(leftOut) > 0 {
		fmt.Fprintf(log, "warning: these channels do not fit the %s, and are left out: %s\n", band, bandplan.Describe(leftOut))
	}
	return search, nil
}

// AddPlanFor adds the plan's channels that a recording holds at any of its centres.
func AddPlanFor(log io.Writer, search chirp.Search, plan []chirp.Channel, recording *iq.Recording) (chirp.Search, error) {
	info, starts := recording.Info(), append([]int64{0}, recording.Retunes()...)
	if len(plan) > 0 && !info.HasCenter {
		return search, usage.Errorf("--plan needs the recording's centre frequency; give it with --center")
	}
	return addPlan(log, search, plan, "recording", func(c chirp.Channel) bool {
		return slices.ContainsFunc(starts, func(sample int64) bool { return bandplan.Fits(c, recording.CenterAt(sample), info.RateHz) })
	})
}
