package semtech

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
)

func TestSettingsOf2G4SurviveAnRxpk(t *testing.T) {
	for _, c := range []struct {
		bandwidthHz float64
		rate        chirp.CodingRate
		want        string
	}{
		{203125, chirp.CR45LI, "SF12BW203 4/5LI"},
		{406250, chirp.CR46LI, "SF12BW406 4/6LI"},
		{812500, chirp.CR48LI, "SF12BW812 4/8LI"},
		{1625000, chirp.CR47, "SF12BW1625 4/7"},
	} {
		h := output.Heard{ChannelHz: 2403e6}
		h.SF, h.BandwidthHz, h.CodingRate, h.CRC = 12, c.bandwidthHz, c.rate, chirp.CRCOK
		sent := newRxpk(h, time.Now())
		if got := sent.DataRate + " " + sent.CodingRate; got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
		packet, _ := json.Marshal(sent)
		if f, err := parseRxpk(packet, time.Now()); err != nil || f.BandwidthHz != c.bandwidthHz || f.CodingRate != c.rate || !f.LDRO {
			t.Errorf("%s came back as %+v, %v", c.want, f.Settings, err)
		}
	}
}
