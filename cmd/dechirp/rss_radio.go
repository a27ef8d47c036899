package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/channel"
	"github.com/dechirp/dechirp/internal/pipeline"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/timeline"
)

// listen shows a radio's samples until Ctrl-C, or for --duration.
func (f *rssFlags) listen(cmd *cobra.Command, name radioName) error {
	channelHz, given, err := f.channel.hz(cmd)
	if err != nil || !given {
		return cmp.Or(err, errNoRSSChannel)
	} else if f.duration < 0 {
		return usagef("--duration cannot be negative")
	}
	band := chirp.Channel{FreqHz: channelHz, BandwidthHz: 1.25 * f.model.WidthHz} // with the filter's slopes
	info, err := f.radio.choose(cmd, name, f.input.options, []chirp.Channel{band})
	if err != nil {
		return err
	} else if f.input.options.CenterHz == 0 && !channel.Fits(band, info.CenterHz, info.RateHz) {
		return usagef("the channel does not fit the radio's band; raise --rate, or lower --width")
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	radio, err := f.radio.open(ctx, cmd, name)
	if err != nil {
		return err
	}
	live := pipeline.NewLive(radio, info.RateHz, timeline.New(info.RateHz, nil), f.duration, "lower --rate", cmd.ErrOrStderr())
	err = cmp.Or(f.showSamples(cmd, pump.FillGaps(live), info.RateHz, info.CenterHz), live.Close())
	live.Report()
	return err
}
