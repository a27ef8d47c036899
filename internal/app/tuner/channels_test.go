package tuner

import (
	"io"
	"math"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
)

func TestRoomIsLeftFor2G4(t *testing.T) {
	channel := []chirp.Channel{{FreqHz: 2440e6}}
	for _, c := range []struct {
		asked           iq.Options
		search          chirp.Search
		rateHz, widthHz float64
	}{
		{iq.Options{}, chirp.Search{Channels: channel}, 8e6, 1625e3},
		{iq.Options{}, chirp.Search{Channels: channel, BandwidthsHz: []float64{203125}}, 2e6, 203125},
		{iq.Options{RateHz: 2e6}, chirp.Search{Channels: channel, BandwidthsHz: []float64{1625e3}}, 2e6, 1625e3},
		{iq.Options{CenterHz: 2440e6}, chirp.Search{BandwidthsHz: []float64{1625e3}}, 4e6, 1625e3},
		{iq.Options{CenterHz: 2440e6}, chirp.Search{}, 2e6, 1625e3},
	} {
		radio := Tuner{Name: Name{kind: "hackrf"}, Log: io.Discard}
		info, _, err := radio.Tune(c.asked, c.search, nil)
		if err != nil || info.RateHz != c.rateHz || math.Abs(info.CenterHz-2440e6)+c.widthHz/2 > info.RateHz/2 {
			t.Errorf("%+v, %+v: %g S/s around %g Hz, %v", c.asked, c.search, info.RateHz, info.CenterHz, err)
		}
	}
}
