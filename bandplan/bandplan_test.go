package bandplan

import (
	"math"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func find(t *testing.T, name string) []chirp.Channel {
	t.Helper()
	channels, err := Find(name)
	if err != nil {
		t.Fatal(err)
	}
	return channels
}

func TestPublishedChannels(t *testing.T) {
	for name, want := range map[string]string{
		"US915:2":                  "903.9, 904.1, 904.3, 904.5, 904.6 (500 kHz), 904.7, 904.9, 905.1, 905.3 MHz",
		"au915-fsb2":               "916.8, 917, 917.2, 917.4, 917.5 (500 kHz), 917.6, 917.8, 918, 918.2 MHz",
		"cn470-11":                 "486.3, 486.5, 486.7, 486.9, 487.1, 487.3, 487.5, 487.7 MHz",
		"meshtastic-us":            "906.875 (250 kHz) MHz",
		"meshtastic-EU_868":        "869.525 (250 kHz) MHz",
		"meshtastic-us-mediumfast": "913.125 (250 kHz) MHz",
		"meshtastic-anz-long_fast": "919.875 (250 kHz) MHz",
		"meshtastic-ph868":         "868.125 (250 kHz), 869.375 (250 kHz) MHz",
		"meshtastic-eu-litefast":   "866.3 MHz",
		"meshtastic-EU_N_868":      "869.44165 MHz",
		"meshtastic-itu1-2m":       "144.51 MHz",
		"LoRa-APRS":                "433.775 MHz",
		"MeshCore-EU":              "869.618 MHz",
	} {
		if got := Describe(find(t, name)); got != want {
			t.Errorf("%s is %s", name, got)
		}
	}
	for name, hint := range map[string]string{"eu": "eu868", "": "eu868", "us915-9": "1 to 8", "meshtastic": "longfast", "meshtastic-eu-shortturbo": "too wide"} {
		if _, err := Find(name); err == nil || !strings.Contains(err.Error(), hint) {
			t.Errorf("%q: got %v", name, err)
		}
	}
}

func TestEveryPlanIsTunedClearOfDC(t *testing.T) {
	for _, name := range append(Names(), "us915-2") {
		channels, isTooWide := find(t, name), name == "cn470" || name == "meshtastic-lora24"
		radio := HackRF()
		tuning, heard := radio.Tune(channels, 0)
		rateHz, centerHz := tuning.RateHz, tuning.CenterHz
		if _, err := chirp.NewReceiver(rateHz, centerHz, chirp.Search{Channels: heard}); err != nil || (len(heard) < len(channels)) != isTooWide {
			t.Errorf("%s: %d of %d channels are heard: %v", name, len(heard), len(channels), err)
		}
		for _, c := range channels {
			if !Fits(c, centerHz, radio.Usable*rateHz) && !isTooWide || math.Abs(c.FreqHz-centerHz) < c.BandwidthHz/2 {
				t.Errorf("%s: %v at %v Hz around %v Hz", name, c, rateHz, centerHz)
			}
		}
	}
}

func TestChangingAPlansChannelsLeavesThePlan(t *testing.T) {
	for _, name := range Names() {
		channels := find(t, name)
		want := channels[0].SFs[0]
		channels[0].SFs[0] = 0
		if got := find(t, name)[0].SFs[0]; got != want {
			t.Errorf("%s now starts at SF%d", name, got)
		}
	}
}
