package iq

import (
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/units"
)

const (
	extWAV          = ".wav"
	extSDRIQ        = ".sdriq"
	extSigMFArchive = ".sigmf"
	extSigMFMeta    = ".sigmf-meta"
	extSigMFData    = ".sigmf-data"
	extPortaPack    = ".txt"
)

var compressionExts = []string{".gz", ".zst", ".zstd"}

// A fileName is a path taken apart: "dir/x.CS8.gz" is "dir/x", ".cs8" and ".gz".
type fileName struct {
	stem             string
	ext, compression string // in lower case
}

func splitName(path string) fileName {
	var name fileName
	if ext := filepath.Ext(path); slices.Contains(compressionExts, strings.ToLower(ext)) {
		name.compression, path = strings.ToLower(ext), strings.TrimSuffix(path, ext)
	}
	// The dot in "868.1M" begins no extension.
	if ext := filepath.Ext(path); len(ext) > 1 && (ext[1] < '0' || ext[1] > '9') {
		name.ext, path = strings.ToLower(ext), strings.TrimSuffix(path, ext)
	}
	name.stem = path
	return name
}

var (
	// gqrx_20260101_120000_868100000_2000000_fc
	gqrxName = regexp.MustCompile(`gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	// HackRF-20260101_120000-868_1MHz-2MSps-2MHz, where _ is the decimal point and the last field a bandwidth
	urhName = regexp.MustCompile(`(?:^|-)(\d{1,4}(?:[_.,]\d+)?[kmg]?)hz-(\d+(?:[_.,]\d+)?[kmg]?)sps`)

	nameWord     = regexp.MustCompile(`[a-z]*\d+[.,]\d[a-z0-9]*|[a-z0-9]+`)
	nameQuantity = regexp.MustCompile(`^([a-z]*)(\d+(?:[.,]\d+)?)([kmg]?)(hz|sps)?$`)
	decimalPoint = strings.NewReplacer("_", ".", ",", ".")
)

// A role is what a number in a name stands for.
type role int

const (
	noRole role = iota
	bandwidthRole
	rateRole
	centerRole
)

var labelRoles = map[string]role{
	"bw": bandwidthRole, "bandwidth": bandwidthRole,
	"fs": rateRole, "sr": rateRole, "rate": rateRole, "samplerate": rateRole,
	"f": centerRole, "fc": centerRole, "freq": centerRole, "center": centerRole, "centre": centerRole,
}

// maxLoRaBandwidthHz tells a bandwidth written "125kHz" from a centre frequency. The 2.4 GHz radios'
// wider ones are known by their values.
const maxLoRaBandwidthHz = 500e3

// claim reads the settings that recorders put in their files' names.
func (n fileName) claim() claim {
	c := claim{from: "file name"}
	c.format, _ = ParseFormat(n.ext) // most extensions name none
	base := strings.ToLower(filepath.Base(n.stem))

	fields := gqrxName.FindStringSubmatch(base)
	if fields != nil && c.format == "" && n.ext == ".raw" {
		c.format = CF32
	}
	if fields == nil {
		fields = urhName.FindStringSubmatch(base)
	}
	if fields != nil {
		c.centerHz, c.rateHz = nameHz(fields[1]), nameHz(fields[2])
	} else {
		c.readQuantities(nameWord.FindAllString(base, -1))
	}
	c.hasCenter = c.centerHz > 0
	return c
}

// nameHz returns 0 for a number too large to read.
func nameHz(text string) float64 {
	hz, _ := units.ParseHz(decimalPoint.Replace(text))
	return hz
}

// readQuantities follows rtl_433, where M or Hz marks the centre and k or sps the rate,
// except where a label such as "BW" says otherwise.
func (c *claim) readQuantities(words []string) {
	var statedRates, bareRates []float64
	for i, word := range words {
		parts := nameQuantity.FindStringSubmatch(word)
		if parts == nil {
			continue
		}
		label, prefix, unit := parts[1], parts[3], parts[4]
		hz := nameHz(parts[2] + prefix)
		meaning := labelRoles[label]
		switch {
		case hz == 0, prefix == "" && unit == "", label != "" && meaning == noRole:
			continue
		case label == "" && i > 0:
			meaning = labelRoles[words[i-1]]
		}
		if meaning == noRole && i+1 < len(words) && labelRoles[words[i+1]] == bandwidthRole &&
			(i+2 == len(words) || words[i+2][0] > '9') {
			meaning = bandwidthRole // "125k_BW", with no number of its own after the label
		}
		switch {
		case unit == "sps", meaning == rateRole:
			statedRates = append(statedRates, hz)
		case meaning == bandwidthRole:
		case meaning == noRole && prefix == "k" && unit == "":
			bareRates = append(bareRates, hz)
		case meaning == centerRole, hz > maxLoRaBandwidthHz && waveform.Bandwidth(hz) == 0:
			c.centerHz = max(c.centerHz, hz) // any smaller one is a span or an offset
		}
	}
	if len(statedRates) == 0 {
		statedRates = bareRates
	}
	switch rates := slices.Compact(statedRates); {
	case len(rates) == 1:
		c.rateHz = rates[0]
	case len(rates) > 1:
		c.rateFault = errors.New("more than one number in the file name could be the rate")
	}
}
