package message

import (
	"encoding/hex"
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func TestThePrivateSyncWordIsLoRaWANOnlyAtSF5AndSF6OnItsChannels(t *testing.T) {
	payload, _ := hex.DecodeString("40f17dbe4900020001954378762b11ff0d")
	for _, c := range []struct {
		sf     int
		freqHz float64
		want   bool
	}{{5, 868.103e6, true}, {6, 903.9e6, true}, {7, 868.1e6, false}, {5, 868.8e6, false}} {
		f := chirp.Frame{Settings: chirp.Settings{SF: c.sf, BandwidthHz: 125e3, SyncWord: 0x12}, FreqHz: c.freqHz, CRC: chirp.CRCOK, Payload: payload}
		if got := Read(f, Keys{}).LoRaWAN; (got != nil) != c.want {
			t.Errorf("%+v: %+v", c, got)
		}
	}
}
