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
		channels := find(t, name)
		radio := Radio{[]float64{2e6, 4e6, 8e6, 16e6, 20e6}, 0.8}
		rateHz, centerHz := radio.Tune(channels, 0)
		for _, c := range channels {
			if !Fits(c, centerHz, radio.Usable*rateHz) && name != "cn470" || math.Abs(c.FreqHz-centerHz) < c.BandwidthHz/2 {
				t.Errorf("%s: %v at %v Hz around %v Hz", name, c, rateHz, centerHz)
			}
		}
	}
}

func TestNominal(t *testing.T) {
	for measuredHz, want := range map[float64]float64{868107925: 868.1e6, 865.07e6: 865.0625e6, 869.551e6: 869.55e6} {
		if got, _ := Nominal(chirp.Frame{Settings: chirp.Settings{BandwidthHz: 125e3}, FreqHz: measuredHz}, find(t, "in865")); got != want {
			t.Errorf("%v is on %v", measuredHz, got)
		}
	}
}

func TestNominalAllowsForCrystalsAt2G4(t *testing.T) {
	if got, _ := Nominal(chirp.Frame{Settings: chirp.Settings{BandwidthHz: 812500}, FreqHz: 2403.072e6}, nil); got != 2403e6 {
		t.Errorf("a carrier 30 ppm above 2403 MHz is on %v", got)
	}
}
