// Package diagnosis says what a run heard and, if no frame was good, why and what to try.
package diagnosis

import (
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/diagnosis/survey"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// diagnosis puts into words why a run has no good frame, and what to try.
type diagnosis struct {
	iq.Info
	search chirp.Search
	station.Silence
	isRadio bool
}

// Advise returns a few lines on why an input has had no good frame.
func Advise(in *station.Input, s station.Silence) []string {
	const mostLines = 3
	d := diagnosis{in.Info, in.Search, s, in.IsRadio()}
	lines := d.levels()
	if d.Wild || d.Constant {
		return lines
	}

	var mistakes []string
	for _, c := range d.Chirps {
		if line := d.mistake(c); line != "" && !d.isToldAlready(c) {
			mistakes = append(mistakes, line)
		}
	}
	lines = append(lines, mistakes[:min(len(mistakes), mostLines)]...)
	switch {
	case d.Unchecked > 0 || len(mistakes) > 0:
	case d.Bad > 0:
		lines = append(lines, fmt.Sprintf("%s came damaged, the strongest at %.0f dB. Move or raise the antenna, and try another gain.", text.Count(d.Bad, "frame"), d.BestSNRdB))
	case len(d.Chirps) > 0:
		lines = append(lines, d.describe(d.Chirps[0])+" were searched for, but gave no frame. "+d.filters())
	case len(d.Others) > 0:
		for _, other := range d.Others[:min(len(d.Others), mostLines)] {
			lines = append(lines, d.other(other))
		}
	case len(lines) == 0:
		lines = append(lines, d.onlyNoise())
	}
	return lines
}

// isToldAlready reports whether stronger chirps come from the same kind of sender in the same place, or show the same wrong rate.
func (d diagnosis) isToldAlready(c survey.Chirps) bool {
	return slices.ContainsFunc(d.Chirps[:slices.Index(d.Chirps, c)], func(other survey.Chirps) bool {
		isAlike := other.SF == c.SF && math.Abs(other.Center-c.Center) < c.Width/4 && math.Abs(other.Width/c.Width-1) < 0.01
		return isAlike || d.bandwidthHz(other) == 0 && d.bandwidthHz(c) == 0
	})
}

func (d diagnosis) levels() []string {
	const harmfulClipping = 0.005
	switch {
	case d.Wild:
		return []string{fmt.Sprintf("As %s, the samples are no radio's. Give the right --format, such as cu8, cs8 or cs16.", d.Format)}
	case d.Constant:
		return []string{"Every sample is the same, so the radio gave no signal. Raise the gain, and check the radio."}
	case d.Clipped > harmfulClipping && !d.isRadio && (d.Format == iq.CS8 || d.Format == iq.CU8):
		return []string{fmt.Sprintf("The level is too high: %.2g%% of the samples are clipped. Lower the gain. "+
			"It also looks so if the --format is wrong: rtl_sdr writes cu8, and hackrf_transfer cs8.", 100*d.Clipped)}
	case d.Clipped > harmfulClipping:
		return []string{fmt.Sprintf("The level is too high: %.2g%% of the samples are clipped. Lower the gain.", 100*d.Clipped)}
	case d.Coarse:
		return []string{fmt.Sprintf("The level is too low: at %.0f dBFS, the noise hardly moves the radio's last bit. Raise the gain, and check the antenna.", d.PowerDB)}
	}
	return nil
}

// bandwidthHz returns the one of LoRa's that the chirps have at the stated rate, or 0.
func (d diagnosis) bandwidthHz(c survey.Chirps) float64 {
	if hz := waveform.Bandwidth(c.Width * d.RateHz); math.Abs(hz/(c.Width*d.RateHz)-1) <= c.Tolerance {
		return hz
	}
	return 0
}

// freqHz is rounded as finely as it is known, and a sender's crystal is true.
func (d diagnosis) freqHz(s survey.Signal) float64 {
	stepHz := math.Pow(10, math.Floor(math.Log10(s.Width*d.RateHz/15)))
	return math.Round((d.CenterHz+s.Center*d.RateHz)/stepHz)*stepHz + 0 // adding 0 turns −0 into 0
}

func (d diagnosis) where(s survey.Signal) string {
	if !d.HasCenter {
		return units.FormatHz(d.freqHz(s)) + " from the centre"
	}
	return "near " + units.FormatHz(d.freqHz(s))
}

func (d diagnosis) describe(c survey.Chirps) string {
	return fmt.Sprintf("Chirps at SF%d and %.4g kHz, %s,", c.SF, d.bandwidthHz(c)/1e3, d.where(c.Signal))
}

func (d diagnosis) filters() string {
	switch {
	case len(d.search.SyncWords) > 0:
		return "They may have another sync word: leave out --sync."
	case d.search.Implicit != nil:
		return "They may have a header, or other settings: leave out --implicit."
	}
	return "If they are sent with neither header nor CRC, give --implicit."
}

func (d diagnosis) other(s survey.Signal) string {
	where := fmt.Sprintf("%s and about %.2g kHz wide", d.where(s), s.Width*d.RateHz/1e3)
	if s.Width*d.RateHz >= 1e5 {
		where = fmt.Sprintf("%s and about %.0f kHz wide", d.where(s), 10*math.Round(s.Width*d.RateHz/1e4))
	}
	switch {
	case s.Steady:
		return fmt.Sprintf("A steady signal, %s, is not LoRa. %s", where, d.elsewhere())
	case s.Unsure:
		return fmt.Sprintf("Bursts, %s, are too faint or too partly seen to tell what they are. Try again for longer, or nearer to the sender.", where)
	}
	return fmt.Sprintf("Bursts, %s, are not LoRa. %s", where, d.elsewhere())
}

func (d diagnosis) elsewhere() string {
	if d.isRadio {
		return "Check that the plan is your region's, and keep listening: many senders are silent for minutes."
	}
	return "Check the frequency, and that a sender was on the air."
}

func (d diagnosis) onlyNoise() string {
	if d.Samples == 0 {
		return "There were no samples."
	}
	span := ""
	if d.Partial {
		span = fmt.Sprintf(" in the first %.0f s", float64(d.Samples)/d.RateHz)
	}
	return fmt.Sprintf("Only noise was seen%s, at %.0f dBFS. Check the antenna. %s", span, d.PowerDB, d.elsewhere())
}
