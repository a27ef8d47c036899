package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
)

// listen shows a radio's samples until Ctrl-C, or for --duration.
func (f *rssFlags) listen(cmd *cobra.Command, name radioName) error {
	channelHz, given, err := f.channel.hz(cmd)
	if err != nil || !given {
		return cmp.Or(err, errNoRSSChannel)
	} else if f.duration < 0 {
		return usagef("--duration cannot be negative")
	}
	channel := chirp.Channel{FreqHz: channelHz, BandwidthHz: 1.25 * f.model.WidthHz} // with the filter's slopes
	info, err := f.radio.choose(cmd, name, f.input.options, []chirp.Channel{channel})
	if err != nil {
		return err
	} else if f.input.options.CenterHz == 0 && !bandplan.Fits(channel, info.CenterHz, info.RateHz) {
		return usagef("the channel does not fit the radio's band; raise --rate, or lower --width")
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	radio, err := f.radio.open(ctx, cmd, name)
	if err != nil {
		return err
	}
	live := newLiveSource(radio, info.RateHz, f.duration, "lower --rate", cmd.ErrOrStderr())
	err = cmp.Or(f.showSamples(cmd, &silenced{Source: live}, info.RateHz, info.CenterHz), live.close())
	live.report()
	return err
}

// silenced fills a source's gaps with silence, which keeps the times right.
type silenced struct {
	iq.Source
	owed int64
}

func (s *silenced) Read(dst []complex64) (int, error) {
	if s.owed == 0 {
		n, err := s.Source.Read(dst)
		gap, isGap := errors.AsType[iq.Gap](err)
		if s.owed = gap.Lost; !isGap {
			return n, err
		}
	}
	dst = dst[:min(int64(len(dst)), s.owed)]
	clear(dst)
	s.owed -= int64(len(dst))
	return len(dst), nil
}
