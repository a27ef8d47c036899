package readings

import (
	"cmp"
	"context"
	"time"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/timeline"
	"github.com/dechirp/dechirp/iq"
)

// Tune chooses a radio's rate and centre for a channel.
func (in *Input) Tune(radio *tuner.Tuner, channelHz float64) (iq.Info, error) {
	const withSlopes = 1.25 // of the filter's width
	band := chirp.Channel{FreqHz: channelHz, BandwidthHz: withSlopes * in.Model.WidthHz}
	info, err := radio.Choose(in.Options, []chirp.Channel{band})
	if err == nil && in.Options.CenterHz == 0 && !bandplan.Fits(band, info.CenterHz, info.RateHz) {
		err = usage.Errorf("the channel does not fit the radio's band; raise --rate, or lower --width")
	}
	return info, err
}

// Listen starts a tuned radio, and hands on its samples until ctx ends, or for a duration that is not 0.
func Listen(ctx context.Context, tuned *tuner.Tuner, info iq.Info, duration time.Duration, use SampleUser) error {
	radio, err := tuned.Start(ctx)
	if err != nil {
		return err
	}
	watched := station.NewLive(radio, info.RateHz, timeline.New(info.RateHz, nil), duration, "lower --rate", tuned.Log)
	err = cmp.Or(use(pump.FillGaps(watched), info.RateHz, info.CenterHz), watched.Close())
	watched.Report()
	return err
}
