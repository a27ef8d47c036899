package waiting

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

const frameS = 0.07

func payloadOf(frame int) []byte {
	payload := make([]byte, 16)
	_, _ = rand.NewChaCha8([32]byte{byte(frame)}).Read(payload)
	return payload
}

// hear returns a receiver's copy. A damaged one lacks a stretch that the others have.
func hear(frame, receiver int, damaged bool) chirp.Frame {
	f := chirp.Frame{Settings: chirp.DefaultSettings(7, 125e3), TimeS: frameS * float64(frame), DurationS: 0.05, FreqHz: 868.1e6, CRC: chirp.CRCOK, Payload: payloadOf(frame)}
	for i, value := range coding.Encode(coding.Layout{SF: 7, CR: 1, Length: 16, CRC: true}, f.Payload, nil) {
		c := chirp.Candidate{Value: int(value), Probability: 0.99}
		if damaged && (i-8)/8 == receiver && i >= 8 {
			c = chirp.Candidate{Value: i, Probability: 0.02}
		}
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, chirp.Symbol{Candidates: []chirp.Candidate{c}})
	}
	if damaged {
		f.CRC = chirp.CRCBad
		f.Payload[receiver]++
	}
	return f
}

type receiver struct {
	clockS  float64
	arrival func(airS float64) float64
}

// play runs 100 frames, of which every other is damaged everywhere, and returns the frames and when each came out.
func play(kind edge.Kind, receivers ...receiver) (out []*pipeline.Result, atS []float64) {
	m, next, began := newRoom(), make([]int, len(receivers)), time.Unix(1e9, 0)
	for nowS := 0.0; nowS < 40; nowS += 0.02 {
		now := began.Add(time.Duration(nowS * 1e9))
		for i, r := range receivers {
			h := edge.Header{Kind: kind, Run: uint64(1 + i)}
			for ; next[i] < 100 && r.arrival(frameS*float64(next[i])) <= nowS; next[i]++ {
				f := hear(next[i], i, next[i]%2 == 1)
				f.TimeS += r.clockS
				h.ProgressS = f.TimeS
				m.Add(NewCopy(edge.Message{Header: h, Copy: combine.Copy{Receiver: fmt.Sprint(i), Frame: f}}, 0, nil, now))
			}
			h.ProgressS = frameS*float64(next[i]) + r.clockS
			m.Mark(edge.Mark{Header: h, Ended: next[i] == 100}, true, now, now)
		}
		m.collect(now, &out)
		for len(atS) < len(out) {
			atS = append(atS, nowS)
		}
	}
	return out, atS
}

func delayed(s float64) func(float64) float64 { return func(airS float64) float64 { return airS + s } }

func allOnce(t *testing.T, out []*pipeline.Result) {
	t.Helper()
	for frame := range 100 {
		if !slices.ContainsFunc(out, func(f *pipeline.Result) bool { return f.Belief.IsGood() && slices.Equal(f.Payload, payloadOf(frame)) }) {
			t.Errorf("frame %d is missing", frame)
		}
	}
	if len(out) != 100 {
		t.Errorf("%d frames came out of 100", len(out))
	}
}

func TestLiveEdgesWithWrongClocks(t *testing.T) {
	out, atS := play(edge.Live, receiver{0, delayed(0)}, receiver{0.09, delayed(0.03)}, receiver{-0.045, delayed(0.06)})
	allOnce(t, out)
	for i, f := range out {
		if delayS := atS[i] - frameS*float64(i); delayS > 0.15 || len(f.Copies) != 3 {
			t.Errorf("frame %d took %.2f s, with %d copies", i, delayS, len(f.Copies))
		}
	}
	for _, c := range out[99].Copies {
		if want := map[string]float64{"0": -0.015, "1": 0.075, "2": -0.06}[c.Receiver]; math.Abs(c.AheadS()-want) > 1e-3 {
			t.Errorf("clock %s is taken to be %.3f s ahead, want %.3f", c.Receiver, c.AheadS(), want)
		}
	}
}

func TestSlowEdgeHoldsUpOnlyDamagedFrames(t *testing.T) {
	out, atS := play(edge.Live, receiver{0, delayed(0)}, receiver{0.03, delayed(0.7)})
	allOnce(t, out)
	for i, f := range out {
		if delayS := atS[i] - f.TimeS; !f.Combined && delayS > 0.15 {
			t.Errorf("a good frame took %.2f s", delayS)
		}
	}
}

func TestRecordingsAtDifferentSpeeds(t *testing.T) {
	out, _ := play(edge.Recording, receiver{0, func(s float64) float64 { return s / 50 }}, receiver{0.002, func(s float64) float64 { return 1 + 3*s }}, receiver{0.08, delayed(0)})
	allOnce(t, out)
	if i := slices.IndexFunc(out, func(f *pipeline.Result) bool { return len(f.Copies) != 3 }); i >= 0 {
		t.Errorf("frame %d has %d copies", i, len(out[i].Copies))
	}
}

func TestPendingIsBounded(t *testing.T) {
	m, now, out := newRoom(), time.Now(), []*pipeline.Result{}
	for i := range MaxPending + 10 {
		f := chirp.Frame{Settings: chirp.DefaultSettings(7, 125e3), TimeS: float64(i), CRC: chirp.CRCOK, Payload: fmt.Append(nil, i)}
		m.Add(NewCopy(edge.Message{Header: edge.Header{Kind: edge.Recording}, Copy: combine.Copy{Frame: f}}, 0, nil, now))
	}
	m.collect(now, &out)
	if len(out) != 10 || len(m.Pending()) != MaxPending {
		t.Errorf("%d went out, and %d wait", len(out), len(m.Pending()))
	}
}

func TestCopiesSentAgainGiveNoSecondFrame(t *testing.T) {
	for _, laterS := range []time.Duration{0, 60} {
		m, now, out := newRoom(), time.Unix(1e9, 0), []*pipeline.Result{}
		for range 2 {
			for i := range 200 {
				c := combine.Copy{Receiver: fmt.Sprint(i % 2), Frame: hear(i/2, i%2, i/2%2 == 1)}
				m.Add(NewCopy(edge.Message{Header: edge.Header{Run: uint64(1 + i%2)}, Copy: c}, 0, nil, now))
			}
			now = now.Add(laterS * time.Second)
			m.collect(now, &out)
		}
		m.collect(now.Add(time.Minute), &out)
		allOnce(t, out)
	}
}

func newRoom() *Room { return NewRoom(pipeline.NewReader(pipeline.Options{})) }

func (r *Room) collect(now time.Time, out *[]*pipeline.Result) {
	r.Release(now, func() string { return fmt.Sprint(len(*out)) }, func(f *pipeline.Result, _ []*pipeline.Copy) bool {
		if f.IsNew() {
			*out = append(*out, f)
		}
		return true
	})
}

func TestALateCopyBesideALikeFrameIsStillARepeat(t *testing.T) {
	like := hear(1, 1, true) // a neighbour's frame, in which all that could tell it apart is damaged
	like.TimeS += 0.006
	m, began := newRoom(), time.Unix(1e9, 0)
	type copyFrom struct {
		receiver int
		chirp.Frame
	}
	var out []*pipeline.Result
	for step, copies := range [][]copyFrom{
		{{0, hear(0, 0, false)}, {1, hear(0, 1, false)}, {2, hear(0, 2, false)}}, // by which the clocks are compared
		{{0, hear(1, 0, false)}, {1, hear(1, 1, false)}},
		{{2, hear(1, 2, false)}, {1, like}},
	} {
		now := began.Add(time.Duration(step) * time.Second)
		for _, c := range copies {
			m.Add(NewCopy(edge.Message{Header: edge.Header{Run: uint64(1 + c.receiver)}, Copy: combine.Copy{Receiver: fmt.Sprint(c.receiver), Frame: c.Frame}}, 0, nil, now))
		}
		m.collect(now.Add(900*time.Millisecond), &out)
	}
	if len(out) != 2 || len(m.Pending()) != 0 {
		t.Errorf("%d frames came out, and %d copies wait", len(out), len(m.Pending()))
	}
}

// publish plays recordings of 40 frames, together or each after the last has ended, and returns the good frames.
func publish(isTogether bool, names []string, hearIn func(file, frame int) chirp.Frame) (good []*pipeline.Result) {
	m, now := newRoom(), time.Unix(1e9, 0)
	var out []*pipeline.Result
	for file, name := range names {
		h := edge.Header{Kind: edge.Recording, Run: uint64(1 + file)}
		for frame := range 40 {
			m.Add(NewCopy(edge.Message{Header: h, Copy: combine.Copy{Receiver: name, Frame: hearIn(file, frame)}}, 0, nil, now))
		}
		m.Mark(edge.Mark{Header: h, Ended: true}, true, now, now)
		if !isTogether || file == len(names)-1 {
			now = now.Add(10 * time.Second)
			m.collect(now, &out)
		}
	}
	return slices.DeleteFunc(out, func(f *pipeline.Result) bool { return !f.Belief.IsGood() })
}

func TestRecordingsGiveTheSameTogetherAndInTurn(t *testing.T) {
	for name, c := range map[string]struct {
		names []string
		hear  func(file, frame int) chirp.Frame
		want  int
	}{
		"one receiver's two days, of a sensor that never changes": {[]string{"roof", "roof"}, func(_, frame int) chirp.Frame {
			f := hear(0, 0, false)
			f.TimeS = frameS * float64(frame)
			return f
		}, 80},
		"two days under two names, whose frames share an address": {[]string{"monday", "tuesday"}, func(file, frame int) chirp.Frame {
			f := hear(frame, 0, false)
			passAs(&f, slices.Concat(payloadOf(0)[:8], payloadOf(1 + 40*file + frame)[:8]), 1e-3)
			for _, s := range f.ErrorMap.Symbols {
				s.Candidates[0].Probability = 0.97
			}
			return f
		}, 80},
		"three receivers that each fail": {[]string{"roof", "shed", "field"}, func(file, frame int) chirp.Frame { return hear(frame, file, true) }, 40},
	} {
		for _, isTogether := range []bool{true, false} {
			if good := publish(isTogether, c.names, c.hear); len(good) != c.want {
				t.Errorf("%s, together %v: %d good frames, want %d", name, isTogether, len(good), c.want)
			}
		}
	}
}
