package iq

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
)

const (
	sigmfVersion = "1.2.0"

	// These bound the memory and arithmetic that metadata can ask for.
	maxCaptures = 1 << 18
	maxChannels = 1 << 10
	maxCount    = 1 << 48
)

// A field is a JSON value not yet judged, so that one bad value does not lose the others.
type field []byte

func (f *field) UnmarshalJSON(value []byte) error {
	if string(value) != "null" {
		*f = bytes.Clone(value)
	}
	return nil
}

// text returns a string's content, or any other value as it was written.
func (f field) text() string {
	var s string
	if json.Unmarshal(f, &s) != nil {
		return string(f)
	}
	return s
}

// number also reads a number in quotes, as people editing the file leave it.
func (f field) number() (float64, bool) {
	x, err := units.ParseHz(f.text())
	return x, err == nil
}

// count reads a whole number from 0 to limit, which is 0 when absent.
func (f field) count(key string, limit float64) (int64, error) {
	if f == nil {
		return 0, nil
	}
	x, ok := f.number()
	if !ok || x < 0 || x > limit || x != math.Trunc(x) {
		return 0, fmt.Errorf("%s is %.40q, not a whole number from 0 to %.0f", key, f.text(), limit)
	}
	return int64(x), nil
}

type sigmfGlobal struct {
	Datatype      field `json:"core:datatype"`
	SampleRate    field `json:"core:sample_rate"`
	NumChannels   field `json:"core:num_channels"`
	Offset        field `json:"core:offset"`
	TrailingBytes field `json:"core:trailing_bytes"`
	Dataset       field `json:"core:dataset"`
}

type sigmfCapture struct {
	SampleStart field `json:"core:sample_start"`
	Frequency   field `json:"core:frequency"`
	GlobalIndex field `json:"core:global_index"`
	HeaderBytes field `json:"core:header_bytes"`
}

// parseSigMF reads the text of a .sigmf-meta file, which messages call from.
func parseSigMF(text []byte, from string) sidecar {
	var meta struct {
		Global   *sigmfGlobal `json:"global"`
		Captures field        `json:"captures"`
	}
	err := json.Unmarshal(text, &meta)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(text[:syntax.Offset], []byte("\n"))
		return sidecar{claim: brokenClaim(fmt.Errorf("%s is not valid JSON (line %d: %w)", from, line, err))}
	}
	if err != nil || meta.Global == nil {
		return sidecar{claim: brokenClaim(fmt.Errorf(`%s is not SigMF: it has no "global" object`, from))}
	}

	global := meta.Global
	side := sidecar{claim: claim{from: from}, dataset: global.Dataset.text()}
	c := &side.claim
	if global.Datatype == nil {
		c.formatFault = fmt.Errorf("%s has no core:datatype", from)
	} else if c.format, err = ParseFormat(global.Datatype.text()); err != nil {
		c.formatFault = fmt.Errorf("core:datatype in %s: %w", from, err)
	}
	if hz, ok := global.SampleRate.number(); ok && isRate(hz) {
		c.rateHz = hz
	} else if global.SampleRate != nil { // the key is optional
		c.rateFault = fmt.Errorf("core:sample_rate in %s is %.40q, not a rate above zero", from, global.SampleRate.text())
	}
	if err := side.readLayout(global, meta.Captures); err != nil {
		// The datatype alone no longer says how to read the file; --format says to read all of it.
		side.layout, c.retunes, c.gaps = layout{}, nil, nil
		c.format, c.formatFault = "", fmt.Errorf("%s: %w", from, err)
	}
	return side
}

// readLayout reads where the samples lie in the dataset, and the centre frequency of each stretch.
func (s *sidecar) readLayout(global *sigmfGlobal, capturesJSON field) error {
	channels, channelsErr := global.NumChannels.count("core:num_channels", maxChannels)
	firstSample, offsetErr := global.Offset.count("core:offset", math.MaxInt64/2)
	trailingBytes, trailingErr := global.TrailingBytes.count("core:trailing_bytes", maxMetadataBytes)
	captures, capturesErr := parseCaptures(capturesJSON)
	if err := cmp.Or(channelsErr, offsetErr, trailingErr, capturesErr); err != nil {
		return err
	}
	c := &s.claim
	s.layout = layout{channels: int(channels), trailingBytes: int(trailingBytes)}
	if channels > 1 {
		c.warnings = append(c.warnings, fmt.Sprintf("%s describes %d channels; read only the first", c.from, channels))
	}

	// Indices should count from core:offset, but many writers count from the start of the file.
	if len(captures) > 0 && captures[0].sample < firstSample {
		firstSample = 0
	}
	badFrequency := field(nil)
	var ahead int64 // the radio's count over the file's
	for i, capture := range captures {
		sample := capture.sample - firstSample
		if index, err := capture.globalIndex.count("", maxCount); err == nil && capture.globalIndex != nil {
			// A capture with no index lost nothing, and the first then counts from its own start.
			if lost := index - capture.sample - ahead; i > 0 && lost > 0 {
				c.gaps = append(c.gaps, Gap{Sample: sample, Lost: lost})
			}
			ahead = index - capture.sample
		}
		if sample > maxCount {
			return fmt.Errorf("core:sample_start is %d, beyond any recording", capture.sample)
		}
		if capture.headerBytes > 0 {
			s.layout.gaps = append(s.layout.gaps, gap{sample: sample, bytes: capture.headerBytes})
		}
		if hz, ok := capture.frequency.number(); ok {
			c.tune(sample, hz)
		} else if capture.frequency != nil {
			badFrequency = capture.frequency
		}
	}
	if badFrequency != nil {
		c.warnings = append(c.warnings,
			fmt.Sprintf("ignored core:frequency in %s, which is %.40q; Options.CenterHz can give it", c.from, badFrequency.text()))
	}
	return nil
}

type capture struct {
	sample, headerBytes    int64
	frequency, globalIndex field
}

// parseCaptures returns the captures in order. It decodes them one by one to stop at maxCaptures.
func parseCaptures(list field) ([]capture, error) {
	if list == nil {
		return nil, nil
	}
	errShape := errors.New(`"captures" is not a list of objects`)
	decoder := json.NewDecoder(bytes.NewReader(list))
	if open, err := decoder.Token(); err != nil || open != json.Delim('[') {
		return nil, errShape
	}
	var captures []capture
	for decoder.More() {
		if len(captures) == maxCaptures {
			return nil, fmt.Errorf("there are more than %d captures", maxCaptures)
		}
		var fields sigmfCapture
		if decoder.Decode(&fields) != nil {
			return nil, errShape
		}
		sample, startErr := fields.SampleStart.count("core:sample_start", math.MaxInt64/2)
		headerBytes, headerErr := fields.HeaderBytes.count("core:header_bytes", maxCount)
		if err := cmp.Or(startErr, headerErr); err != nil {
			return nil, err
		}
		captures = append(captures, capture{sample: sample, headerBytes: headerBytes, frequency: fields.Frequency, globalIndex: fields.GlobalIndex})
	}
	slices.SortStableFunc(captures, func(a, b capture) int { return cmp.Compare(a.sample, b.sample) })
	return captures, nil
}

// tune notes the centre from a sample on. Calls come in order, and the last for a sample wins.
func (c *claim) tune(sample int64, centerHz float64) {
	if !c.hasCenter || sample == 0 {
		c.centerHz, c.hasCenter = centerHz, true
		return
	}
	if last := len(c.retunes) - 1; last >= 0 && c.retunes[last].sample == sample {
		c.retunes = c.retunes[:last]
	}
	currentHz := c.centerHz
	if len(c.retunes) > 0 {
		currentHz = c.retunes[len(c.retunes)-1].centerHz
	}
	if centerHz != currentHz {
		c.retunes = append(c.retunes, retune{sample: sample, centerHz: centerHz})
	}
}

// marshalSigMF returns the .sigmf-meta text that describes info, with a new capture after each gap.
func marshalSigMF(info Info, gaps ...Gap) ([]byte, error) {
	if strings.HasPrefix(string(info.Format), string(cs24)) {
		return nil, argument.Errorf("SigMF has no 24-bit datatype; choose another {Info.Format}")
	}
	datatype := strings.Replace(string(info.Format), "cs", "ci", 1)
	if e := info.Format.encoding(); e.valueBytes > 1 && !e.bigEndian {
		datatype += "_le"
	}
	global := map[string]any{"core:datatype": datatype, "core:version": sigmfVersion, "core:recorder": "dechirp"}
	if info.RateHz != 0 {
		global["core:sample_rate"] = info.RateHz
	}
	var captures []any
	var lost int64
	for _, gap := range append([]Gap{{}}, gaps...) {
		capture := map[string]any{"core:sample_start": gap.Sample}
		if info.HasCenter || info.CenterHz != 0 {
			capture["core:frequency"] = info.CenterHz
		}
		if lost += gap.Lost; len(gaps) > 0 {
			capture["core:global_index"] = gap.Sample + lost
		}
		captures = append(captures, capture)
	}
	text, err := json.MarshalIndent(struct {
		Global      map[string]any `json:"global"`
		Captures    []any          `json:"captures"`
		Annotations []any          `json:"annotations"`
	}{global, captures, []any{}}, "", "  ")
	return append(text, '\n'), err
}
