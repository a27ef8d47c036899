package iq

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/textio/argument"
)

// ErrUnknownRate is wrapped by [Open] and [NewRecording] when nothing gives a usable sample rate.
var ErrUnknownRate = errors.New("the sample rate is unknown")

// Options override what a recording says of itself. A zero value means "not given".
type Options struct {
	RateHz    float64
	CenterHz  float64
	HasCenter bool // whether CenterHz is given, for it may be zero
	Format    Format
}

// Info describes a recording.
type Info struct {
	Format           Format
	RateHz, CenterHz float64
	HasCenter        bool // whether CenterHz is known

	// Where each setting came from, as a phrase that can follow "from": "--rate", "file name",
	// "WAV header", "x.sigmf-meta", "the samples". CenterFrom is empty when the centre is unknown.
	FormatFrom, RateFrom, CenterFrom string
}

// A claim is what one witness (the flags, a header, a sidecar or the name) says of a recording.
type claim struct {
	from      string
	format    Format
	fullScale float64 // when it is not the format's own
	rateHz    float64
	centerHz  float64
	hasCenter bool
	retunes   []retune
	gaps      []Gap

	// Why a witness that should give the format or the rate does not.
	formatFault, rateFault error
	warnings               []string
}

// A retune is a change of centre frequency that takes effect at a sample.
type retune struct {
	sample   int64
	centerHz float64
}

// brokenClaim is the claim of metadata that cannot be read at all.
func brokenClaim(fault error) claim { return claim{formatFault: fault, rateFault: fault} }

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func isRate(hz float64) bool { return hz > 0 && isFinite(hz) }

// claim checks the options. Its witness is named later, for each setting has its own flag.
func (o Options) claim() (claim, error) {
	c := claim{rateHz: o.RateHz, centerHz: o.CenterHz, hasCenter: o.HasCenter || o.CenterHz != 0}
	if o.RateHz != 0 && !isRate(o.RateHz) {
		return c, argument.Errorf("{Options.RateHz} must be finite and above zero, not %g", o.RateHz)
	}
	if !isFinite(o.CenterHz) {
		return c, argument.Errorf("{Options.CenterHz} must be finite, not %g", o.CenterHz)
	}
	if o.Format != "" {
		var err error
		if c.format, err = ParseFormat(string(o.Format)); err != nil {
			return c, argument.Errorf("{Options.Format}: %w", err)
		}
	}
	return c, nil
}

// settle takes each setting from the first claim that has it. A fault is an error only when no
// other claim makes up for it. The format stays empty if no claim speaks of it.
func (r *Recording) settle(claims []claim) error {
	var formatFault, rateFault error
	for _, c := range slices.Backward(claims) {
		if c.format != "" {
			if c.format != r.info.Format || c.fullScale != 0 {
				r.fullScale = c.fullScale
			}
			r.info.Format, r.info.FormatFrom = c.format, cmp.Or(c.from, "--format")
		}
		if c.rateHz != 0 {
			r.info.RateHz, r.info.RateFrom = c.rateHz, cmp.Or(c.from, "--rate")
		}
		if c.hasCenter {
			r.info.CenterHz, r.info.HasCenter, r.info.CenterFrom = c.centerHz, true, cmp.Or(c.from, "--center")
			r.retunes = c.retunes
		}
		if c.gaps != nil {
			r.gaps = c.gaps
		}
		formatFault, rateFault = cmp.Or(c.formatFault, formatFault), cmp.Or(c.rateFault, rateFault)
		for _, warning := range c.warnings {
			r.warn("%s", warning)
		}
	}

	formatLost := formatFault != nil && r.info.Format == ""
	switch {
	case r.info.RateHz == 0 && formatLost:
		return argument.Errorf("%w, and %w; repair the metadata, or give {Options.Format} and {Options.RateHz}", formatFault, ErrUnknownRate)
	case formatLost:
		return argument.Errorf("%w; repair the metadata, or give {Options.Format}", formatFault)
	case r.info.RateHz == 0 && rateFault != nil:
		return argument.Errorf("%w: %w; give it with {Options.RateHz}", ErrUnknownRate, rateFault)
	case r.info.RateHz == 0:
		return argument.Errorf("%w; give it with {Options.RateHz}", ErrUnknownRate)
	}

	switch {
	case formatFault != nil && errors.Is(formatFault, rateFault):
		r.warn("%v; took the format from %s and the rate from %s", formatFault, r.info.FormatFrom, r.info.RateFrom)
		return nil
	case formatFault != nil:
		r.warn("%v; took the format from %s", formatFault, r.info.FormatFrom)
	}
	if rateFault != nil {
		r.warn("%v; took the rate from %s", rateFault, r.info.RateFrom)
	}
	return nil
}
