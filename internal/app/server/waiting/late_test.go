package waiting

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

// warmUpFrames let the reader compare the clocks, and outlast an edge's head start.
const warmUpFrames = 80

// twinOf returns a payload that differs in two symbols, and also passes the CRC.
func twinOf(payload []byte) []byte {
	twin := bytes.Clone(payload)
	twin[len(twin)-1] ^= 1
	return twin
}

// passAs gives a good copy a payload, and its twin's two symbols the probability pTwin.
func passAs(f *chirp.Frame, payload []byte, pTwin float64) {
	layout := coding.Layout{SF: 7, CR: 1, Length: len(payload), CRC: true}
	twins := coding.Encode(layout, twinOf(payload), nil)
	f.Payload = payload
	for i, value := range coding.Encode(layout, payload, nil) {
		candidates := []chirp.Candidate{{Value: int(value), Probability: 1 - 1e-7}}
		if twins[i] != value {
			candidates = []chirp.Candidate{{Value: int(value), Probability: 1 - 1e-7 - pTwin}, {Value: int(twins[i]), Probability: pTwin}}
		}
		f.ErrorMap.Symbols[i].Candidates = candidates
	}
}

// lastFrame plays good frames to two live edges, of which the second is behind, and changes their
// copies of the last one. It returns what comes out for that frame.
func lastFrame(behindS float64, changes [2]func(*chirp.Frame)) (out []*pipeline.Result) {
	m, next, began := newRoom(), [2]int{}, time.Unix(1e9, 0)
	for nowS := 0.0; nowS < frameS*warmUpFrames+3; nowS += 0.02 {
		now := began.Add(time.Duration(nowS * 1e9))
		for i, change := range changes {
			h := edge.Header{Kind: edge.Live, Run: uint64(1 + i), ProgressS: nowS - float64(i)*behindS}
			for ; next[i] <= warmUpFrames && frameS*float64(next[i]) <= h.ProgressS; next[i]++ {
				f := hear(next[i], i, false)
				if next[i] == warmUpFrames {
					change(&f)
				}
				m.Add(NewCopy(edge.Message{Header: h, Copy: combine.Copy{Receiver: fmt.Sprint(i), Frame: f}}, 0, nil, now))
			}
			m.Mark(edge.Mark{Header: h}, true, now, now)
		}
		m.collect(now, &out)
	}
	return out[min(len(out), warmUpFrames):]
}

func TestAWrongPassMeetsTheOtherCopies(t *testing.T) {
	sent := payloadOf(warmUpFrames)
	right := func(f *chirp.Frame) { passAs(f, sent, 1e-4) }
	wrong := func(f *chirp.Frame) { passAs(f, twinOf(sent), 0.03) }
	doubtful := func(f *chirp.Frame) {
		wrong(f)
		f.ErrorMap.BytePError = append(make([]float64, 15), 1e-3)
	}
	// Each of this copy's symbols is in doubt, but together they rule out the frame that was sent.
	neighbour := func(f *chirp.Frame) {
		payload := slices.Concat([]byte{^sent[0]}, sent[1:])
		passAs(f, payload, 1e-6)
		for _, s := range f.ErrorMap.Symbols {
			s.Candidates[0].Probability = 0.99
		}
	}
	clearTwin := func(f *chirp.Frame) { passAs(f, twinOf(sent), 1e-6) }

	for name, c := range map[string]struct {
		behindS float64
		changes [2]func(*chirp.Frame)
		want    [][]byte
	}{
		"together":                  {0, [2]func(*chirp.Frame){wrong, right}, [][]byte{sent}},
		"the wrong one is late":     {0.7, [2]func(*chirp.Frame){right, wrong}, [][]byte{sent}},
		"one in doubt waits":        {0.7, [2]func(*chirp.Frame){doubtful, right}, [][]byte{sent}},
		"a weak neighbour is late":  {0.7, [2]func(*chirp.Frame){right, neighbour}, [][]byte{sent, slices.Concat([]byte{^sent[0]}, sent[1:])}},
		"another frame, together":   {0, [2]func(*chirp.Frame){right, clearTwin}, [][]byte{sent, twinOf(sent)}},
		"another frame that's late": {0.7, [2]func(*chirp.Frame){right, clearTwin}, [][]byte{sent, twinOf(sent)}},
	} {
		isGoodWith := func(f *pipeline.Result, payload []byte) bool {
			return f.Belief.IsGood() && f.Replaces == "" && bytes.Equal(f.Payload, payload)
		}
		if out := lastFrame(c.behindS, c.changes); !slices.EqualFunc(out, c.want, isGoodWith) {
			t.Errorf("%s: %d frames came out, and not the %d wanted", name, len(out), len(c.want))
		}
	}

	out := lastFrame(0.7, [2]func(*chirp.Frame){wrong, right})
	if len(out) != 2 || out[1].Replaces != out[0].ID || !bytes.Equal(out[1].Payload, sent) {
		t.Errorf("a wrong frame that is out already was not replaced: %d frames came out", len(out))
	}
}

func TestEarlierFramesSettleASyncWordInDispute(t *testing.T) {
	misread := func(f *chirp.Frame) { f.SyncWord, f.SNRdB = 0x2B, -11 }
	read := func(f *chirp.Frame) { f.SNRdB = -12 }
	out := lastFrame(0, [2]func(*chirp.Frame){misread, read})
	if len(out) != 1 || out[0].SyncWord != chirp.DefaultSettings(7, 125e3).SyncWord {
		t.Errorf("%d frames, the first with the sync word %02x", len(out), out[0].SyncWord)
	}
}
