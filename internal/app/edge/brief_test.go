package edge

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/pipeline"
)

func heard(settings chirp.Settings, payload []byte, doubt float64) Message {
	m := Message{Header{Live, 1<<48 - 5, 1.7e9 - 0.25}, true, copyAt(1.7e9)}
	m.Settings, m.Payload, m.FreqHz, m.SNRdB = settings, payload, 868100123.5, -7.25
	l, _ := layoutOf(&m.Frame)
	for _, value := range coding.Encode(l, payload, func() uint8 { return 9 }) {
		m.ErrorMap.Symbols = append(m.ErrorMap.Symbols, chirp.Symbol{Candidates: []chirp.Candidate{{Value: int(value), Probability: 1}}})
	}
	m.ErrorMap.BytePError = slices.Repeat([]float64{doubt}, len(payload))
	return m
}

func TestASureFrameIsBriefAndComesBackWhole(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		settings := chirp.DefaultSettings(rapid.IntRange(5, 12).Draw(t, "sf"), 125e3)
		settings.CodingRate, settings.Implicit = chirp.CodingRate(rapid.IntRange(1, 4).Draw(t, "cr")), rapid.Bool().Draw(t, "implicit")
		sent := heard(settings, rapid.SliceOfN(rapid.Byte(), 1, 255).Draw(t, "payload"), 1e-7)
		data := sent.marshalBrief(pipeline.Codes{})
		if size := len(CopySubject(0)) + len(data); data == nil || size > len(sent.Payload)+BriefOverhead {
			t.Fatalf("%d bytes of payload took %d", len(sent.Payload), size)
		}
		if _, err := ParseMessage(data[:rapid.IntRange(0, len(data)-1).Draw(t, "cut")]); err == nil {
			t.Fatal("a part was taken")
		}

		got, err := ParseMessage(append(data, sent.Receiver...))
		if err != nil || got.ProgressS > sent.ProgressS || sent.ProgressS-got.ProgressS > 1e-5 || math.Abs(got.ErrorMap.BytePError[0]/1e-7-1) > 0.1 {
			t.Fatalf("got %+v, %v", got, err)
		}
		for _, s := range got.ErrorMap.Symbols {
			s.Candidates[0].Probability = math.Round(s.Candidates[0].Probability)
		}
		if got.ProgressS, got.ErrorMap.BytePError = sent.ProgressS, sent.ErrorMap.BytePError; !reflect.DeepEqual(got, sent) {
			t.Fatalf("got %+v, want %+v", got, sent)
		}
	})
}

func TestADoubtfulFrameKeepsItsMap(t *testing.T) {
	codes, _ := pipeline.ParseCodes("redcos:2,4")
	encoder, _ := pipeline.NewEncoder(codes, nil)
	payload, _, _ := encoder.Encode([]byte{1, 2})
	m := heard(chirp.DefaultSettings(7, 125e3), payload, 1e-3)
	if m.marshalBrief(pipeline.Codes{}) != nil || m.marshalBrief(codes) == nil {
		t.Error("only a code within it can make it sure")
	}
	if m.CRC = chirp.CRCBad; m.marshalBrief(codes) != nil {
		t.Error("a bad frame was brief")
	}
}

func FuzzParseMessage(f *testing.F) {
	m := heard(chirp.DefaultSettings(7, 125e3), []byte{1, 2}, 0)
	whole, _ := m.Marshal()
	f.Add(whole)
	f.Add(m.marshalBrief(pipeline.Codes{}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := ParseMessage(data); err == nil {
			if _, err := m.Marshal(); err != nil {
				t.Fatal(err)
			}
		}
	})
}
