package bandplan

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/argument"
)

// meshtasticPreset is a choice of settings. Its name also chooses the slot of its default channel.
type meshtasticPreset struct {
	name string
	// The bandwidths are in kHz, as the firmware has them. wideKHz is that at 2.4 GHz.
	kHz, wideKHz float32
	sf           int
}

// Each region takes one family of presets, and by default the first of that.
var (
	standardPresets = []meshtasticPreset{
		{"LongFast", 250, 812.5, 11}, {"LongSlow", 125, 406.25, 12}, {"LongMod", 125, 406.25, 11}, {"LongTurbo", 500, 1625, 11},
		{"MediumFast", 250, 812.5, 9}, {"MediumSlow", 250, 812.5, 10}, {"MediumTurbo", 500, 1625, 9},
		{"ShortFast", 250, 812.5, 7}, {"ShortSlow", 250, 812.5, 8}, {"ShortTurbo", 500, 1625, 7},
	}
	litePresets   = []meshtasticPreset{{"LiteFast", 125, 0, 9}, {"LiteSlow", 125, 0, 10}}
	narrowPresets = []meshtasticPreset{{"NarrowSlow", 62.5, 0, 8}, {"NarrowFast", 62.5, 0, 7}}
	tinyPresets   = []meshtasticPreset{{"TinyFast", 15.6, 0, 7}, {"TinySlow", 15.6, 0, 8}}
)

// meshtasticRegion is a band that is cut into slots.
type meshtasticRegion struct {
	lowMHz, highMHz float64
	presets         []meshtasticPreset
	// Spacing lies between the slots, and padding inside each, on both sides.
	spacingMHz, paddingMHz float64
	// slot, unless 0, is the default one, counted from 1.
	slot int
}

func standard(lowMHz, highMHz float64) meshtasticRegion {
	return meshtasticRegion{lowMHz: lowMHz, highMHz: highMHz, presets: standardPresets}
}

func amateur20kHz(lowMHz, highMHz float64, slot int) meshtasticRegion {
	return meshtasticRegion{lowMHz: lowMHz, highMHz: highMHz, presets: tinyPresets, paddingMHz: 0.0022, slot: slot}
}

func amateur100kHz(lowMHz, highMHz float64, slot int) meshtasticRegion {
	return meshtasticRegion{lowMHz: lowMHz, highMHz: highMHz, presets: narrowPresets, paddingMHz: 0.01875, slot: slot}
}

// Those with the standard presets are of firmware 2.7.26, and the others of its successor in development.
var meshtasticRegions = map[string]meshtasticRegion{
	"us": standard(902, 928), "eu": standard(869.4, 869.65), "eu868": standard(869.4, 869.65), "eu433": standard(433, 434),
	"cn": standard(470, 510), "jp": standard(920.5, 923.5), "anz": standard(915, 928), "anz433": standard(433.05, 434.79),
	"ru": standard(868.7, 869.2), "kr": standard(920, 923), "tw": standard(920, 925), "in": standard(865, 867),
	"nz865": standard(864, 868), "th": standard(920, 925), "ua433": standard(433, 434.7), "ua868": standard(868, 868.6),
	"my433": standard(433, 435), "my919": standard(919, 924), "sg923": standard(917, 925), "ph433": standard(433, 434.7),
	"ph868": standard(868, 869.4), "ph915": standard(915, 918), "kz433": standard(433.075, 434.775), "kz863": standard(863, 868),
	"np865": standard(865, 868), "br902": standard(902, 907.5), "lora24": standard(2400, 2483.5),

	"eu866":  {lowMHz: 865.6, highMHz: 867.6, presets: litePresets, spacingMHz: 0.4, paddingMHz: 0.0375},
	"eun868": {lowMHz: 869.4, highMHz: 869.65, presets: narrowPresets, paddingMHz: 0.0104, slot: 1},

	"itu12m": amateur20kHz(144, 146, 26), "itu22m": amateur20kHz(144, 148, 51), "itu32m": amateur20kHz(144, 148, 33),
	"itu2125cm": amateur100kHz(220, 225, 37),
	"itu170cm":  amateur100kHz(430, 440, 37), "itu270cm": amateur100kHz(420, 450, 137), "itu370cm": amateur100kHz(430, 450, 37),
}

func meshtastic(regionAndPreset string) ([]chirp.Channel, error) {
	var presets []string
	for _, preset := range slices.Concat(standardPresets, litePresets, narrowPresets, tinyPresets) {
		presets = append(presets, strings.ToLower(preset.name))
		name, isNamed := strings.CutSuffix(regionAndPreset, strings.ToLower(preset.name))
		names := []string{name}
		if isNamed && (name == "eu" || name == "eu868") { // the firmware changes to the region that has the preset
			names = append(names, "eu866", "eun868")
		}
		for _, name := range names {
			if at := slices.Index(meshtasticRegions[name].presets, preset); at == 0 || at > 0 && isNamed {
				return meshtasticRegions[name].channels(name, preset)
			}
		}
	}
	return nil, argument.Errorf("a Meshtastic plan is meshtastic-REGION[-PRESET], with a preset that the region allows; the regions are %s, and the presets %s",
		strings.Join(slices.Sorted(maps.Keys(meshtasticRegions)), ", "), strings.Join(presets, ", "))
}

// channels returns the slot of a preset's default channel: the djb2 hash of its name, modulo the number of
// slots. Released firmware rounds that number down, and its successor to the nearest, so there may be two.
func (r meshtasticRegion) channels(name string, preset meshtasticPreset) (all []chirp.Channel, err error) {
	kHz := preset.kHz
	if r.lowMHz >= 2400 {
		kHz = preset.wideKHz
	}
	// The firmware's float32 decides on which side of a whole number this falls.
	widthMHz := float32(r.spacingMHz) + 2*float32(r.paddingMHz) + kHz/1000
	slots := float64((float32(r.highMHz) - float32(r.lowMHz) + float32(r.spacingMHz)) / widthMHz)
	if slots < 1 {
		return nil, argument.Errorf("%s is too wide for Meshtastic's band in %s; choose another preset", preset.name, name)
	}
	counts := []float64{math.Floor(slots), math.Round(slots)}
	if r.paddingMHz > 0 { // no released firmware has such a region
		counts = counts[1:]
	}

	hash := uint32(5381)
	for _, c := range []byte(preset.name) {
		hash = 33*hash + uint32(c)
	}
	widthHz, bandwidthHz := math.Round(float64(widthMHz)*1e6), math.Round(float64(kHz)*1e3)
	for _, count := range counts {
		slot := cmp.Or(r.slot, int(hash%uint32(count))+1)
		freqHz := math.Round(1e6*(r.lowMHz+r.paddingMHz) + bandwidthHz/2 + float64(slot-1)*widthHz)
		if len(all) == 0 || all[0].FreqHz != freqHz {
			all = append(all, one(freqHz, exactHz(bandwidthHz), preset.sf)...)
		}
	}
	return all, nil
}

// exactHz undoes the firmware's rounding of a bandwidth.
func exactHz(bandwidthHz float64) float64 {
	if bandwidthHz == 15600 {
		return 125e3 / 8
	}
	return bandwidthHz
}
