package server

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/server/waiting"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

// maxCopyBytes holds the longest frame's copy, and keeps combine.MaxCopies of them within a batch.
const maxCopyBytes = 8 << 10

func orTooLarge(err error) error { return cmp.Or(err, errors.New("a copy is over 8 KiB")) }

// timeOf returns a frame's time by the receivers' common clock. A recording's is when a copy of it was published.
func timeOf(r *pipeline.Result, taken *waiting.Heard) (timeS float64, at time.Time) {
	if taken.Kind == edge.Recording {
		return r.TimeS, taken.Arrived.UTC()
	}
	timeS = r.TimeS - r.Copies[0].AheadS()
	return timeS, time.UnixMicro(int64(math.Round(1e6 * timeS))).UTC()
}

// describe returns a new frame's entry, and what the outputs need of it.
func describe(result *pipeline.Result, taken *waiting.Heard) (entry, output.Heard) {
	// A copy that is remembered only in outline cannot be stored again.
	shown := *result
	shown.Copies = slices.DeleteFunc(slices.Clone(result.Copies), func(c *pipeline.Copy) bool { return waiting.Of(c) == nil })
	r := frameRecord{Version: formatVersion, ID: result.ID, Replaces: result.Replaces, Source: [...]string{"edge", "recording", "gateway"}[waiting.Of(shown.Copies[0]).Kind]}
	shown.TimeS, r.Time = timeOf(result, taken)
	h := output.NewHeard(&shown, false)
	r.Record = h.Record

	e := entry{event: frameEvent, json: api.Marshal(r), uplink: uplinkMessage(result.Uplink)}
	h.Time, h.Dated, h.JSON = r.Time, true, e.json
	for _, c := range shown.Copies {
		e.copies = append(e.copies, waiting.Of(c).Raw)
	}
	if result.Combined {
		e.combined, _ = combine.Copy{Frame: shown.Frame}.MarshalBinary() // without it, the best copy's map stands in
	}
	return e, h
}

// uplinkMessage returns an uplink's subject and bytes, or nil if it does not say whose it is.
func uplinkMessage(u *pipeline.Uplink) []byte {
	if u == nil || u.Device == "" {
		return nil
	}
	return appendList(nil, []byte(deviceSubject(u.Device)), api.Marshal(uplink{Version: formatVersion, Uplink: *u}))
}

// answerEdge sends an edge the frame that it could not read, or no bytes.
func (s *Server) answerEdge(c *pipeline.Copy, r *pipeline.Result) {
	var answer []byte
	if r.Belief.IsGood() {
		f := r.Frame
		f.TimeS, f.SNRdB, f.ErrorMap, f.CRC, f.Payload = c.TimeS, c.SNRdB, chirp.ErrorMap{}, chirp.CRCOK, r.Sent()
		answer, _ = combine.Copy{Frame: f}.MarshalBinary() // or else it has none
	}
	_ = s.store.conn.Publish(edge.AnswerSubject(c.Run), answer) // of no use later
}

// forward passes on a good frame.
func (s *Server) forward(r *pipeline.Result, h output.Heard) {
	h.ChannelHz, _ = bandplan.Nominal(r.Frame, nil)
	if i := slices.IndexFunc(r.Copies, func(c *pipeline.Copy) bool { return c.Timing == combine.Arrival }); i >= 0 {
		h.ChannelHz = r.Copies[i].FreqHz // a stock gateway names its channel, and measures nothing
	}
	s.Forward(h)
}
