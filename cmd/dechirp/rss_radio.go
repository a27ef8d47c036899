package main

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/timeline"
)

// rssRadio is the flags of a radio that stands in for an 802.15.4 one.
type rssRadio struct {
	radioFlags
	duration time.Duration
}

func (r *rssRadio) register(cmd *cobra.Command) {
	r.radioFlags.register(cmd)
	cmd.Flags().DurationVar(&r.duration, "duration", 0, "stop a radio after this much signal (default: at Ctrl-C)")
}

// listen tunes a radio to a channel, and hands on its samples until Ctrl-C, or for --duration.
func (r *rssRadio) listen(cmd *cobra.Command, name tuner.Name, f *rssInput, channelHz float64, use rssSampleUser) error {
	if r.duration < 0 {
		return usagef("--duration cannot be negative")
	}
	band := chirp.Channel{FreqHz: channelHz, BandwidthHz: 1.25 * f.model.WidthHz} // with the filter's slopes
	defer r.Close()
	info, err := r.named(cmd, name).Choose(f.input.options, []chirp.Channel{band})
	if err != nil {
		return err
	} else if f.input.options.CenterHz == 0 && !bandplan.Fits(band, info.CenterHz, info.RateHz) {
		return usagef("the channel does not fit the radio's band; raise --rate, or lower --width")
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	radio, err := r.Start(ctx)
	if err != nil {
		return err
	}
	live := station.NewLive(radio, info.RateHz, timeline.New(info.RateHz, nil), r.duration, "lower --rate", cmd.ErrOrStderr())
	err = cmp.Or(use(pump.FillGaps(live), info.RateHz, info.CenterHz), live.Close())
	live.Report()
	return err
}
