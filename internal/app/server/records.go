package server

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

// The server stores and gives the API's records.
type (
	frameRecord  = api.Frame
	unitRecord   = api.Unit
	deviceRecord = api.Device
	receiver     = api.Receiver
)

// newUnit leaves out what only some routes know of a unit's copies, which its frame's record has.
func newUnit(u pipeline.Unit) unitRecord {
	u.From, u.Receivers, u.CorrectedBytes = nil, nil, 0
	return unitRecord{Version: formatVersion, UnitRecord: u.Record()}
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
	errorMap := func(f chirp.Frame) *pipeline.ErrorMap {
		if len(f.ErrorMap.Symbols) == 0 {
			return nil
		}
		return pipeline.NewErrorMap(f.ErrorMap)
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
	return api.Marshal(r)
}

func validText(s string) string { return strings.ToValidUTF8(s, "?") }
