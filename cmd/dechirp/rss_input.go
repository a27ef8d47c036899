package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/readings"
	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/rss"
)

// rssInput is the flags of a file that holds either a trace or I/Q samples.
type rssInput struct {
	input    inputFlags
	readings readings.Input
}

func (f *rssInput) register(cmd *cobra.Command) {
	channel := &f.readings.Channel
	f.input.register(cmd)
	cmd.Flags().IntVar(&channel.Number, "channel", 0, "802.15.4 channel `N` in the 915 MHz band, 1 to 10")
	addFlag(cmd, &channel.FreqHz, units.ParseHz, "channel-freq", "HZ", "", "centre of any other channel")
	rssRegisterModel(cmd, &f.readings.Model)
}

func (f *rssInput) parsed(cmd *cobra.Command) *readings.Input {
	in, given := &f.readings, cmd.Flags().Changed
	in.Options, in.Stdin, in.Log = f.input.given(cmd), cmd.InOrStdin(), cmd.ErrOrStderr()
	in.Channel.ByNumber, in.Channel.ByFreq, in.RateIsGiven = given("channel"), given("channel-freq"), given("rss-rate")
	return in
}

// rssRegisterModel adds a flag for each part of the model.
func rssRegisterModel(cmd *cobra.Command, m *rss.Model) {
	*m = rss.DefaultModel()
	flags := cmd.Flags()
	addFlag(cmd, &m.RateHz, parse.Rate, "rss-rate", "HZ", "", "readings a second (default: 43.2k, or by a trace's times)")
	addFlag(cmd, &m.WidthHz, units.ParseHz, "width", "HZ", "1.2M", "width of the channel filter")
	addFlag(cmd, &m.AverageS, parse.ShortTimeS, "average", "TIME", "", "time over which a reading is averaged, like 128us (default: since the last)")
	addFlag(cmd, &m.JitterS, parse.ShortTimeS, "jitter", "TIME", "1us", "deviation of a reading's time")
	flags.Float64Var(&m.StepDB, "step", m.StepDB, "step of the readings in `dB`; 0 does not round")
	flags.Float64Var(&m.FloorDBm, "noise-floor", m.FloorDBm, "the radio's own noise in `dBm`")
	flags.Float64Var(&m.NoiseDB, "reading-noise", m.NoiseDB, "deviation of each reading's error in `dB`")
	flags.Float64Var(&m.FullScaleDBm, "full-scale", m.FullScaleDBm, "power of full-scale samples in `dBm`")
	flags.Uint64Var(&m.Seed, "seed", m.Seed, "of the jitter and the errors")
}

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
func (r *rssRadio) listen(cmd *cobra.Command, name tuner.Name, in *readings.Input, channelHz float64, use readings.SampleUser) error {
	if r.duration < 0 {
		return usagef("--duration cannot be negative")
	}
	radio := r.named(cmd, name)
	defer radio.Close()
	info, err := in.Tune(radio, channelHz)
	if err != nil {
		return err
	}

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	return readings.Listen(ctx, radio, info, r.duration, use)
}
