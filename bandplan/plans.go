// Package bandplan knows the channels of LoRa networks, and how to tune a radio to them.
package bandplan

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/argument"
)

// The regional parameters have SF5 and SF6 since RP002-1.0.5, but not in China.
var (
	upToSF10 = []int{5, 6, 7, 8, 9, 10}
	upToSF12 = []int{5, 6, 7, 8, 9, 10, 11, 12}
	fromSF7  = []int{7, 8, 9, 10, 11, 12}
)

func narrow(sfs []int, freqsHz ...float64) (all []chirp.Channel) {
	for _, hz := range freqsHz {
		all = append(all, chirp.Channel{FreqHz: hz, BandwidthHz: 125e3, SFs: sfs})
	}
	return all
}

// eight returns eight channels, 200 kHz apart.
func eight(sfs []int, firstHz float64) (all []chirp.Channel) {
	for i := range 8 {
		all = append(all, narrow(sfs, firstHz+200e3*float64(i))...)
	}
	return all
}

func one(freqHz, bandwidthHz float64, sf int) []chirp.Channel {
	return []chirp.Channel{{FreqHz: freqHz, BandwidthHz: bandwidthHz, SFs: []int{sf}}}
}

// Where a region leaves the channels to the network, they are those of The Things Network.
var fixedPlans = map[string][]chirp.Channel{
	"eu868":   slices.Concat(eight(upToSF12, 867.1e6), one(868.3e6, 250e3, 7), narrow(upToSF12, 869.525e6)),
	"as923":   slices.Concat(eight(upToSF12, 922e6), one(922.1e6, 250e3, 7)),
	"as923-2": narrow(upToSF12, 921.4e6, 921.6e6),
	"as923-3": narrow(upToSF12, 916.6e6, 916.8e6),
	"as923-4": narrow(upToSF12, 917.3e6, 917.5e6),
	"as925":   slices.Concat(eight(upToSF12, 923.2e6), one(924.5e6, 250e3, 7)),
	"in865":   narrow(upToSF12, 865.0625e6, 865.2325e6, 865.4025e6, 865.985e6, 866.185e6, 866.385e6, 866.585e6, 866.785e6),
	"eu433":   slices.Concat(eight(upToSF12, 433.175e6), one(434.075e6, 250e3, 7)),
	"kr920":   narrow(upToSF12, 922.1e6, 922.3e6, 922.5e6, 922.7e6, 922.9e6, 923.1e6, 923.3e6),
	"ru864":   narrow(upToSF12, 868.9e6, 869.1e6, 864.1e6, 864.3e6, 864.5e6, 864.7e6, 864.9e6),

	"aprs":        one(433.775e6, 125e3, 12),
	"meshcore-eu": one(869.618e6, 62.5e3, 8),
	"meshcore-us": one(910.525e6, 62.5e3, 7),
}

// subBanded are the regions whose uplinks lie in sub-bands of eight channels, most with a wide one among them.
var subBanded = map[string]struct {
	firstHz  float64
	subBands int
	sfs      []int
	wide     bool
}{
	"us915": {902.3e6, 8, upToSF10, true},
	"au915": {915.2e6, 8, upToSF12, true},
	"cn470": {470.3e6, 12, fromSF7, false},
}

// Names returns the plans, without their sub-bands and presets.
func Names() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(fixedPlans)), maps.Keys(subBanded))
	for region := range meshtasticRegions {
		names = append(names, "meshtastic-"+region)
	}
	slices.Sort(names)
	return names
}

// squeezed keeps the letters and digits alone, so that US915:2 is us915-2 and EU_868 is eu868.
func squeezed(name string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "")
}

// Find returns the channels of a plan, such as eu868, us915-2 or meshtastic-us-longfast. Letter case and
// punctuation do not matter. Its error is an [*ArgumentError].
func Find(name string) ([]chirp.Channel, error) {
	key := strings.NewReplacer("lorawan", "", "loraaprs", "aprs", "fsb", "", "sb", "", "moderate", "mod", "as9231", "as923", "meshcoreeu868", "meshcoreeu").Replace(squeezed(name))
	for known, channels := range fixedPlans {
		if squeezed(known) == key {
			return cloned(channels), nil
		}
	}
	if rest, ok := strings.CutPrefix(key, "meshtastic"); ok {
		return meshtastic(rest)
	}
	region, ok := subBanded[key[:min(5, len(key))]]
	if !ok {
		return nil, argument.Errorf("there is no plan %q; there are eu868, us915[-N], au915[-N], cn470[-N], as923[-N], as925, in865, eu433, kr920, ru864, "+
			"meshtastic-REGION[-PRESET], meshcore-eu, meshcore-us and aprs", name)
	}
	first, last := 1, region.subBands
	if key[5:] != "" {
		if first, _ = strconv.Atoi(key[5:]); first < 1 || first > last {
			return nil, argument.Errorf("%s has the sub-bands 1 to %d, as in %[1]s-2", key[:5], last)
		}
		last = first
	}
	var all []chirp.Channel
	for subBand := first; subBand <= last; subBand++ {
		firstHz := region.firstHz + 1.6e6*float64(subBand-1)
		if all = append(all, eight(region.sfs, firstHz)...); region.wide {
			all = append(all, one(firstHz+700e3, 500e3, 8)...)
		}
	}
	return cloned(all), nil
}

// cloned keeps a caller's changes out of the plans.
func cloned(channels []chirp.Channel) []chirp.Channel {
	channels = slices.Clone(channels)
	for i := range channels {
		channels[i].SFs = slices.Clone(channels[i].SFs)
	}
	return channels
}
