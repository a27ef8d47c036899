package ctc

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/rss"
)

// feed gives a trace to a receiver in pieces, and calls back after each.
func feed(r *Receiver, trace rss.Trace, pieceReadings int, after func(nowS float64, messages []Message)) error {
	for at := 0; at < len(trace.DBm); at += pieceReadings {
		end := min(at+pieceReadings, len(trace.DBm))
		messages, err := r.Add(rss.Trace{RateHz: trace.RateHz, StartS: trace.StartS + float64(at)/trace.RateHz, DBm: trace.DBm[at:end]})
		if err != nil {
			return err
		}
		after(trace.StartS+float64(end)/trace.RateHz, messages)
	}
	return nil
}

// streamed is Receive by way of a Receiver, which may pause after each piece.
func streamed(b *Codebook, trace rss.Trace, pieceReadings int, pauses bool) (all []Message, err error) {
	r, err := b.NewReceiver(Likeliest)
	if err != nil {
		return nil, err
	}
	err = feed(r, trace, pieceReadings, func(_ float64, messages []Message) {
		if all = append(all, messages...); pauses {
			all = append(all, r.Pause()...)
		}
	})
	if err != nil {
		return nil, err
	}
	last, err := r.End()
	return append(all, last...), err
}

func TestPiecesAndPausesDoNotChangeTheMessages(t *testing.T) {
	testaid.SkipIfShort(t)
	eachMode(t, func(t *testing.T, b *Codebook) {
		rng := seeded(30)
		want := [][]byte{{1}, testaid.RandomBytes(rng, map[Mode]int{Paper: 5, Dense: 100}[b.Mode]), {1}}
		trace := plain.carry(b, slices.Concat(payloadsOf(t, b, 1, want[0]), payloadsOf(t, b, 2, want[1:]...)), 3, rng)
		whole, _ := streamed(b, trace, len(trace.DBm), false)
		if single, _ := streamed(b, trace, 1, false); !reflect.DeepEqual(single, whole) {
			t.Errorf("single readings give %+v, and one piece %+v", single, whole)
		}
		for _, pieceReadings := range []int{701, 3001, len(trace.DBm)} {
			got, err := streamed(b, trace, pieceReadings, true)
			if !slices.EqualFunc(got, want, func(m Message, data []byte) bool { return m.Whole() && bytes.Equal(m.Data, data) }) {
				t.Errorf("with a pause every %d readings, got %+v, %v", pieceReadings, got, err)
			}
		}
	})
}

func TestEachMessageComesAsItEndsInFlatMemory(t *testing.T) {
	testaid.SkipIfShort(t)
	eachMode(t, func(t *testing.T, b *Codebook) {
		rng := seeded(31)
		var payloads [][]byte
		var endsS []float64
		for _, length := range map[Mode][]int{Paper: {8, 150, 1, 20}, Dense: {3, 1400, 1, 200}}[b.Mode] {
			payloads = append(payloads, payloadsOf(t, b, 1, testaid.RandomBytes(rng, length))...)
			endsS = append(endsS, b.AirS(payloads))
		}
		trace := plain.carry(b, payloads, 3, rng)
		for range 5 * int(trace.RateHz) {
			trace.DBm = append(trace.DBm, float32(-75+rng.NormFloat64()))
		}

		r, _ := b.NewReceiver(Likeliest)
		mostReadings := 0
		err := feed(r, trace, 100, func(nowS float64, messages []Message) {
			mostReadings = max(mostReadings, len(r.window.DBm))
			for _, m := range messages {
				if lateS := nowS - endsS[0]; !m.Whole() || lateS > hopS+settledChirps*b.chirpS() {
					t.Errorf("a message comes %.3f s late, with damage %q", lateS, m.Damage)
				}
				endsS = endsS[1:]
			}
		})
		if err != nil || len(endsS) > 0 || float64(mostReadings) > trace.RateHz/2 {
			t.Errorf("%d messages are missing, and up to %d readings were held; %v", len(endsS), mostReadings, err)
		}
		if a, ok := r.assembler.(*paperAssembler); ok && len(a.votes) > 0 {
			t.Errorf("%d votes are left", len(a.votes))
		}
	})
}

func TestSilenceEndsAnIncompleteMessage(t *testing.T) {
	eachMode(t, func(t *testing.T, b *Codebook) {
		rng := seeded(32)
		payloads := payloadsOf(t, b, 1, testaid.RandomBytes(rng, map[Mode]int{Paper: 5, Dense: 100}[b.Mode]))
		trace := plain.carry(b, payloads[:len(payloads)-1], 3, rng)
		r, _ := b.NewReceiver(Likeliest)
		var got []Message
		for _, piece := range []rss.Trace{trace, {RateHz: trace.RateHz, StartS: 2 * abandonS, DBm: make([]float32, 10_000)}} {
			if len(got) > 0 {
				t.Errorf("got %+v too soon", got)
			}
			got, _ = r.Add(piece)
		}
		if len(got) != 1 || got[0].Whole() || math.Abs(got[0].TimeS) > 0.01 {
			t.Errorf("got %+v", got)
		}
		if _, err := r.Add(rss.Trace{RateHz: 2 * trace.RateHz}); err == nil {
			t.Error("a piece at another rate was taken")
		}
	})
}

func TestPacketsOfNoMessageAreNotHoarded(t *testing.T) {
	testaid.SkipIfShort(t)
	b := planned(t, Options{Mode: Paper})
	packet := plain.carry(b, [][]byte{b.Signatures[5].payload()}, 0, seeded(33)).Packets(b.chirpS())
	a, reported := &paperAssembler{book: b, adapted: b, rule: FirstMatch}, 0
	for range 4 * strayVotes {
		packet[0].TimeS += b.AirS([][]byte{{0}})
		for _, m := range a.add(packet) {
			reported += m.Packets
		}
	}
	if len(a.votes) > 2*strayVotes || len(a.votes)+reported != 4*strayVotes {
		t.Errorf("%d votes are held, and %d were reported", len(a.votes), reported)
	}
}
