package repeats

import (
	"bytes"
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/testaid"
)

// air gives what a coherent receiver would make of SF7 frames at −13.5 dB, one each second.
type air struct {
	*rand.Rand
	timeS float64
}

func newAir(seed uint64) *air { return &air{Rand: rand.New(rand.NewPCG(seed, 17))} }

func (a *air) bytes(n int) []byte {
	payload := make([]byte, n)
	for i := range payload {
		payload[i] = byte(a.Uint32())
	}
	return payload
}

func (a *air) hear(payload []byte, syncWord byte) chirp.Frame {
	const esN0, kept = 5.5, 8
	a.timeS++
	l := coding.Layout{SF: 7, CR: 1, Length: len(payload), CRC: true}
	f := chirp.Frame{TimeS: a.timeS, DurationS: 0.1, CRC: chirp.CRCBad}
	f.SF, f.BandwidthHz, f.CodingRate, f.HasCRC, f.SyncWord = 7, 125e3, chirp.CR45, true, syncWord
	for i, sent := range coding.Encode(l, payload, nil) {
		var all []chirp.Candidate
		total, step := 0.0, 1
		if l.Reduced(i) {
			step = 4
		}
		for value := int(sent) % step; value < 128; value += step {
			logLikelihood := math.Sqrt(2*esN0) * a.NormFloat64()
			if value == int(sent) {
				logLikelihood += 2 * esN0
			}
			all = append(all, chirp.Candidate{Value: value, Probability: math.Exp(logLikelihood)})
			total += all[len(all)-1].Probability
		}
		slices.SortFunc(all, func(a, b chirp.Candidate) int { return cmp.Compare(b.Probability, a.Probability) })
		for k := range kept {
			all[k].Probability /= total
		}
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, chirp.Symbol{Candidates: all[:kept]})
	}
	f.Payload = make([]byte, len(payload))
	return f
}

// send fails the test at a wrong payload, and reports whether the frame came out good.
func (a *air) send(t *testing.T, m *Memory, payload []byte, syncWord byte) bool {
	t.Helper()
	f, copies := m.Add(a.hear(payload, syncWord))
	if (copies > 1) != (f.CRC == chirp.CRCOK) || copies > 0 && !bytes.Equal(f.Payload, payload) {
		t.Fatalf("%d copies gave %x as %v, and %x was sent", copies, f.Payload, f.CRC, payload)
	}
	return copies > 0
}

func TestThreeCopiesGiveTheMessage(t *testing.T) {
	testaid.SkipIfShort(t)
	const messages = 30
	for name, change := range map[string]func(a *air, payload []byte, message, hop int) (syncWord byte){
		"identical": func(*air, []byte, int, int) byte { return 0x34 },
		"counted": func(_ *air, payload []byte, message, _ int) byte {
			clear(payload)
			payload[3] = byte(message)
			return 0x12
		},
		"relayed to all": func(a *air, payload []byte, _, hop int) byte {
			copy(payload, toAll)
			payload[hopLimitAt], payload[nextHopAt], payload[relayAt] = byte(0x63-hop), 0, byte(a.Uint32())
			return meshtasticSyncWord
		},
		"relayed to one": func(a *air, payload []byte, _, hop int) byte {
			payload[hopLimitAt], payload[nextHopAt], payload[relayAt] = byte(0x63-hop), byte(a.Uint32()), byte(a.Uint32())
			return meshtasticSyncWord
		},
	} {
		t.Run(name, func(t *testing.T) {
			a, m, read := newAir(1), new(Memory), 0
			for message := range messages {
				payload, got := a.bytes(60), false
				for hop := range 3 {
					syncWord := change(a, payload, message, hop)
					got = a.send(t, m, slices.Clone(payload), syncWord) || got
				}
				if got {
					read++
				}
			}
			least := map[string]int{"identical": 27, "relayed to all": 27, "counted": 22, "relayed to one": 22}[name]
			if t.Logf("%d of %d read", read, messages); read < least {
				t.Errorf("want at least %d", least)
			}
		})
	}
}

func TestFramesThatDifferInACounterKeepTheirOwnPayloads(t *testing.T) {
	testaid.SkipIfShort(t)
	a := newAir(2)
	for _, length := range []int{12, 21, 60} {
		for _, at := range []int{0, length / 2, length - 2, length - 1} {
			m, payload := new(Memory), a.bytes(length)
			for range 25 {
				payload[at]++
				a.send(t, m, slices.Clone(payload), 0x12)
			}
		}
	}
}

func TestAnEchoIsNoRepeat(t *testing.T) {
	a, m := newAir(3), new(Memory)
	for range 10 {
		payload := a.bytes(30)
		for range 3 {
			if a.timeS--; a.send(t, m, payload, 0x12) {
				t.Fatal("copies at one time were summed")
			}
		}
		a.timeS++
	}
}

func TestWhatIsKeptIsBounded(t *testing.T) {
	a, m := newAir(4), new(Memory)
	for range 2 * maxKept {
		m.Add(a.hear(a.bytes(4), 0x12))
		m.Add(chirp.Frame{CRC: chirp.CRCOK, Payload: a.bytes(4)})
	}
	if len(m.bad) > maxKept || len(m.good) > maxKept {
		t.Errorf("%d bad and %d good frames are kept", len(m.bad), len(m.good))
	}
	a.timeS += keptS
	if m.Add(a.hear(a.bytes(4), 0x12)); len(m.bad) != 1 || m.symbols != len(m.bad[0].choices) {
		t.Errorf("%d frames with %d symbols outlived their time", len(m.bad), m.symbols)
	}
}
