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
	"github.com/dechirp/dechirp/internal/app/matcher"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/combine"
	"github.com/dechirp/dechirp/recovery/ecr"
)

// maxCopyBytes holds the longest frame's copy, and keeps matcher.MaxCopies of them within a batch.
const maxCopyBytes = 8 << 10

func orTooLarge(err error) error { return cmp.Or(err, errors.New("a copy is over 8 KiB")) }

// isJoint reports whether no copy gave a frame alone.
func isJoint(f *matcher.Frame) bool {
	return f.Combined || f.How == string(ecr.Vote) && len(f.Copies) > 1
}

// timeOf returns a frame's time by the receivers' common clock. A recording's is when it was published.
func timeOf(f *matcher.Frame) (timeS float64, at time.Time) {
	best := f.Copies[0]
	if best.Kind == edge.Recording {
		return f.TimeS, best.Arrived.UTC()
	}
	timeS = f.TimeS - best.ClockOffsetS()
	return timeS, time.UnixMicro(int64(math.Round(1e6 * timeS))).UTC()
}

// describe returns a frame's entry, and what the feeds need of it.
func (s *Server) describe(f *matcher.Frame, senders *codec.Directory) (entry, output.Heard) {
	e, frame := entry{event: frameEvent}, f.Frame
	r := frameRecord{Version: formatVersion, ID: f.ID, Replaces: f.Replaces, Source: [...]string{"edge", "recording", "gateway"}[f.Copies[0].Kind]}
	frame.TimeS, r.Time = timeOf(f)
	if !s.Keys.IsZero() {
		s.keysMu.Lock()
		defer s.keysMu.Unlock()
	}
	r.Record = record.New(frame, s.Keys, false)
	r.Combination = &record.Combination{Combined: isJoint(f)}
	for _, c := range f.Copies {
		r.Receivers = append(r.Receivers, record.Receiver{Name: c.Receiver, TimeS: math.Round(1e6*c.TimeS) / 1e6, SNRdB: math.Round(10*c.SNRdB) / 10, CRC: c.CRC})
		e.copies = append(e.copies, c.Raw)
	}
	if f.Combined {
		e.combined, _ = combine.Copy{Frame: frame}.MarshalBinary() // without it, the best copy's map stands in
	}
	u := s.uplinkOf(f, senders)
	if r.Data = u.data(); u.Device != "" {
		e.uplink = appendList(nil, []byte(deviceSubject(u.Device)), api.Marshal(u))
	} else if r.Data != nil {
		r.FCnt = nil
	}
	e.json = api.Marshal(r)
	return e, output.Heard{Frame: frame, Record: r.Record, Time: r.Time, Dated: true, JSON: e.json}
}

// uplinkOf reads a frame's codes. The result has no Device if the frame does not say whose it is.
func (s *Server) uplinkOf(f *matcher.Frame, senders *codec.Directory) (u uplink) {
	spec, inner, how, ok := s.Codecs.all, f.Inner, f.How, f.Inner != nil
	if !ok && (!spec.HasCheck() || f.CRC == chirp.CRCOK) {
		inner, how, ok = codec.Spec{}.Mend(f.Frame)
	}
	if !ok {
		if p, ok := senders.Place(s.Codecs.forDamaged(), &f.Frame); ok {
			return damagedUplink(p)
		}
	}
	if !ok || f.Inverted {
		return u
	}
	isCoded := f.Inner != nil || !spec.HasCheck()
	address, rest, located := codec.Locate(inner)
	if !located || !address.LoRaWAN && !spec.HasDaRe() || address.LoRaWAN && !spec.HasDaRe() && f.Inner != nil && len(s.Codecs.byPort) == 0 {
		if isCoded && !spec.IsZero() && (!spec.HasDaRe() || spec.Expects(inner)) {
			u.carry(spec, inner, how)
		}
		return u
	}
	u = uplink{Version: formatVersion, Device: address.Device, FCnt: address.Counter, Short: address.LoRaWAN}
	isClear := !address.LoRaWAN
	var opened lorawan.Opened
	if address.LoRaWAN {
		h, _ := lorawan.Parse(inner)
		var hasKeys bool
		if opened, hasKeys = s.Keys.LoRaWAN.Open(inner, h); opened.Plaintext != nil {
			rest, u.FCnt, u.Short, isClear = opened.Plaintext, opened.FCnt, false, true
		}
		var isOwn, carriesData bool
		if spec, isOwn, carriesData = s.Codecs.forPort(address.Port); !carriesData || address.Port == 0 || hasKeys && !opened.Authentic {
			return uplink{}
		}
		if isOwn {
			rest, how, isCoded = spec.Mend(chirp.Frame{Payload: rest, CRC: chirp.CRCOK})
			isClear = isClear || spec.HasCheck()
		}
	}
	// One ciphertext in ten looks like some DaRe frame, so without keys it must be the one that --codec names.
	if isCoded && (isClear || spec.Expects(rest)) {
		u.carry(spec, rest, how)
	}
	if u.How == "" {
		return uplink{}
	}
	if address.Counter = u.FCnt; u.DaRe && !spec.HasCheck() {
		senders.Note(address, inner, rest, opened)
	}
	return u
}

// answerEdge sends an edge the frame that it could not read, from the cache if its copy came late.
func (s *Server) answerEdge(c *matcher.Heard, f *matcher.Frame) {
	var answer []byte
	if f.Good {
		answer, _ = combine.Copy{Frame: s.asHeardBy(c, f)}.MarshalBinary() // or else it has none
	}
	_ = s.store.conn.Publish(edge.AnswerSubject(c.Run), answer) // of no use later
}

func (s *Server) asHeardBy(c *matcher.Heard, f *matcher.Frame) chirp.Frame {
	frame := f.Frame
	frame.TimeS, frame.SNRdB, frame.ErrorMap, frame.CRC = c.TimeS, c.SNRdB, chirp.ErrorMap{}, chirp.CRCOK
	if f.Inner != nil {
		frame.Payload = s.Codecs.all.Wrap(f.Inner, f.Payload)
	}
	return frame
}

// forward passes on a good frame: the LoRaWAN frame that its code carried, or else its payload as it was sent.
func (s *Server) forward(f *matcher.Frame) {
	h := output.Heard{Frame: f.Frame}
	if _, isLoRaWAN := lorawan.Parse(f.Inner); isLoRaWAN {
		h.Payload = f.Inner
	} else if f.Inner != nil {
		h.Payload = s.Codecs.all.Wrap(f.Inner, f.Payload)
	}
	h.CRC, h.ErrorMap = chirp.CRCOK, chirp.ErrorMap{}
	h.TimeS, h.Time = timeOf(f)
	h.ChannelHz, _ = bandplan.Nominal(f.Frame, nil)
	if i := slices.IndexFunc(f.Copies, func(c *matcher.Heard) bool { return c.Kind == edge.Gateway }); i >= 0 {
		h.ChannelHz = f.Copies[i].FreqHz // a stock gateway names its channel, and measures nothing
	}
	s.Forward(h)
}
