package server

import (
	"encoding/hex"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/cloud/edge"
	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/recovery/combine"
)

// The keys of these records are promised to users.

type frameRecord struct {
	Version int       `json:"version"`
	ID      string    `json:"id"`
	Time    time.Time `json:"time"`
	// Source is edge, recording, gateway or webhook.
	Source   string `json:"source"`
	Replaces string `json:"replaces,omitempty"`
	record.Record
}

type unitRecord struct {
	Version int `json:"version"`
	codec.Record
}

func newUnit(device string, session, fcnt uint32, data []byte, how string, delayFrames int) unitRecord {
	return unitRecord{formatVersion, codec.Record{
		Data: hex.EncodeToString(data), FCnt: &fcnt, Device: device, Session: session, Recovered: how != codec.Intact, How: how, DelayFrames: delayFrames,
	}}
}

type deviceRecord struct {
	Version        int       `json:"version"`
	Device         string    `json:"device"`
	Name           string    `json:"name"`
	FramesReceived int64     `json:"frames_received"`
	UnitsKnown     int64     `json:"units_known"`
	UnitsRecovered int64     `json:"units_recovered"`
	FramesSent     int64     `json:"frames_sent"`
	LastFCnt       uint32    `json:"last_fcnt"`
	LastSeen       time.Time `json:"last_seen"`
	// NotDaRe says that its payloads begin like DaRe frames, but that their checks keep failing.
	NotDaRe bool `json:"not_dare,omitempty"`
}

type receiver struct {
	Version      int       `json:"version"`
	Name         string    `json:"receiver"`
	Kind         string    `json:"kind"`
	Copies       int64     `json:"copies"`
	Good         int64     `json:"good"`
	Contributed  int64     `json:"contributed"`
	MeanSNRdB    float64   `json:"mean_snr_db"`
	ClockOffsetS float64   `json:"clock_offset_s"`
	LastSeen     time.Time `json:"last_seen"`
}

// marshal is only given plain values.
func marshal(value any) []byte {
	data, _ := json.Marshal(value)
	return data
}

// maxReceivers are counted in each partition. One more takes the place of the longest silent.
const maxReceivers = 2000

// tally counts what receivers gave.
type tally map[string]*receiver

func (t tally) add(all ...receiver) {
	for _, r := range all {
		old := t[r.Name]
		if old == nil {
			if len(t) >= maxReceivers {
				delete(t, slices.MinFunc(t.list(), func(a, b receiver) int { return a.LastSeen.Compare(b.LastSeen) }).Name)
			}
			old = &receiver{Version: formatVersion, Name: r.Name}
			t[r.Name] = old
		}
		old.Copies, old.Good, old.Contributed = old.Copies+r.Copies, old.Good+r.Good, old.Contributed+r.Contributed
		old.MeanSNRdB += (r.MeanSNRdB - old.MeanSNRdB) * float64(r.Copies) / math.Max(1, float64(old.Copies))
		if !r.LastSeen.Before(old.LastSeen) {
			old.Kind, old.LastSeen = r.Kind, r.LastSeen
			if r.ClockOffsetS != 0 {
				old.ClockOffsetS = r.ClockOffsetS
			}
		}
	}
}

func (t tally) list() (all []receiver) {
	for r := range maps.Values(t) {
		all = append(all, *r)
	}
	return all
}

// withErrorMaps returns an entry's JSON with the error maps of its frame and copies.
func (e entry) withErrorMaps() []byte {
	var r frameRecord
	if len(e.copies) == 0 || json.Unmarshal(e.json, &r) != nil || r.Combination == nil || len(r.Receivers) != len(e.copies) {
		return e.json
	}
	errorMap := func(f chirp.Frame) *record.ErrorMap {
		if len(f.ErrorMap.Symbols) == 0 {
			return nil
		}
		return record.New(f, true).ErrorMap
	}
	for i, raw := range e.copies {
		if m, err := edge.ParseMessage(raw); err == nil {
			r.Receivers[i].ErrorMap = errorMap(m.Frame)
		}
	}
	var combined combine.Copy
	if r.ErrorMap = r.Receivers[0].ErrorMap; combined.UnmarshalBinary(e.combined) == nil {
		r.ErrorMap = errorMap(combined.Frame)
	}
	return marshal(r)
}

func validText(s string) string { return strings.ToValidUTF8(s, "?") }
