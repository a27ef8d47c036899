// Package annotate adds frames to SigMF metadata.
package annotate

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"

	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/textio/atomicfile"
	"github.com/dechirp/dechirp/internal/textio/text"
)

const (
	// extensionVersion is that of our keys in SigMF, which docs/outputs.md lists.
	extensionVersion = "1.0.0"
	maxMetadataBytes = 64 << 20
	// maxAnnotationBytes keeps a long run's metadata small enough to be read again.
	maxAnnotationBytes = 32 << 20
)

// Annotator is an output.Sink that adds its frames to a .sigmf-meta file when it is closed.
type Annotator struct {
	path   string
	rateHz float64
	fresh  []byte
	added  []annotation
	bytes  int
	// Dropped counts the frames past the limit of size.
	Dropped int
}

// annotation is an entry as it was written, and the keys that place it.
type annotation struct {
	raw    json.RawMessage
	Start  json.Number `json:"core:sample_start"`
	SF     int         `json:"dechirp:sf"`
	FreqHz float64     `json:"dechirp:freq_hz"`
}

func (a annotation) start() float64 {
	start, _ := a.Start.Float64()
	return start
}

// New checks that it could add to the file at path. fresh is the metadata to start from if there is none.
func New(path string, rateHz float64, fresh []byte) (*Annotator, error) {
	a := &Annotator{path: path, rateHz: rateHz, fresh: fresh}
	_, err := a.merged()
	return a, cmp.Or(err, atomicfile.Check(path))
}

func (a *Annotator) Write(h output.Heard) error {
	if a.bytes > maxAnnotationBytes {
		a.Dropped++
		return nil
	}
	r := h.Record
	fields := map[string]any{
		"core:sample_count": math.Round(h.DurationS * a.rateHz), "core:generator": "dechirp",
		"core:freq_lower_edge": float64(r.FreqHz) - r.BandwidthHz/2, "core:freq_upper_edge": float64(r.FreqHz) + r.BandwidthHz/2,
		"core:label":      fmt.Sprintf("LoRa SF%d, CRC %s", r.SF, r.CRC),
		"dechirp:freq_hz": r.FreqHz, "dechirp:sf": r.SF, "dechirp:bw_hz": r.BandwidthHz, "dechirp:cr": r.CodingRate, "dechirp:sync": r.Sync,
		"dechirp:inverted": r.Inverted, "dechirp:snr_db": r.SNRdB, "dechirp:crc": r.CRC, "dechirp:payload": r.Payload, "dechirp:repaired": r.Repaired,
	}
	raw, err := json.Marshal(fields)
	a.added, a.bytes = append(a.added, annotation{raw, json.Number(fmt.Sprint(h.Sample)), r.SF, float64(r.FreqHz)}), a.bytes+len(raw)
	return err
}

// Close reads the file anew, since it may have been edited meanwhile, and replaces it in one step.
func (a *Annotator) Close() error {
	meta, err := a.merged()
	if err != nil {
		return err
	}
	return atomicfile.Write(a.path, meta)
}

func (a *Annotator) read() ([]byte, error) {
	file, err := os.Open(a.path)
	if errors.Is(err, fs.ErrNotExist) {
		return a.fresh, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read from
	return text.ReadAll(file, maxMetadataBytes)
}

// merged keeps every key that it does not know, with its place and its exact value.
func (a *Annotator) merged() ([]byte, error) {
	saved, err := a.read()
	var meta, global object
	var extensions, entries []json.RawMessage
	var offset int64
	if err = cmp.Or(err, json.Unmarshal(saved, &meta), meta.get("global", &global), meta.get("annotations", &entries),
		global.get("core:extensions", &extensions), global.get("core:offset", &offset)); err != nil || global == nil {
		return nil, fmt.Errorf("it is not SigMF metadata (%w); repair it, or name another file", cmp.Or(err, errors.New(`no "global" object`)))
	}
	if !slices.ContainsFunc(extensions, func(raw json.RawMessage) bool {
		var extension struct{ Name string }
		return json.Unmarshal(raw, &extension) == nil && extension.Name == "dechirp"
	}) {
		global.set("core:extensions", append(extensions, json.RawMessage(`{"name":"dechirp","version":"`+extensionVersion+`","optional":true}`)))
	}

	all := make([]annotation, len(entries))
	for i, raw := range entries {
		_ = json.Unmarshal(raw, &all[i]) // an odd entry is kept all the same
		all[i].raw = raw
	}
	byStart := func(x, y annotation) int { return cmp.Compare(x.start(), y.start()) }
	slices.SortStableFunc(all, byStart)
	earlier := all
	for _, next := range a.added {
		sample, _ := next.Start.Int64()
		next.Start = json.Number(fmt.Sprint(sample + offset))
		if next.raw = slices.Concat([]byte(`{"core:sample_start":`+next.Start+","), next.raw[1:]); !a.isAmong(earlier, next) {
			all = append(all, next)
		}
	}
	slices.SortStableFunc(all, byStart)
	entries = []json.RawMessage{}
	for _, entry := range all {
		entries = append(entries, entry.raw)
	}
	meta.set("global", global)
	meta.set("annotations", entries)
	var out bytes.Buffer
	err = json.Indent(&out, marshal(meta), "", "  ")
	return out.Bytes(), err
}

// isAmong reports whether an earlier run has annotated the frame. Its entry stays, with any edits.
func (a *Annotator) isAmong(sorted []annotation, next annotation) bool {
	const nearS, nearHz = 50e-6, 1000
	from, _ := slices.BinarySearchFunc(sorted, next.start()-nearS*a.rateHz, func(x annotation, start float64) int { return cmp.Compare(x.start(), start) })
	for _, old := range sorted[from:] {
		if old.start() > next.start()+nearS*a.rateHz {
			break
		}
		if old.SF == next.SF && math.Abs(old.FreqHz-next.FreqHz) < nearHz {
			return true
		}
	}
	return false
}
