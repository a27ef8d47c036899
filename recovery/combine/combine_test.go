package combine_test

import (
	"bytes"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/recovery/combine"
	"github.com/dechirp/dechirp/replay"
)

// hear returns each receiver's copies, as they come off the wire.
func hear(receivers ...replay.Scene) (copies []combine.Copy) {
	search := chirp.Search{Channels: []chirp.Channel{{FreqHz: 868.1e6}}, BandwidthsHz: []float64{125e3}, SFs: []int{receivers[0].Frames[0].SF}, KeepUnread: true}
	for i, scene := range receivers {
		source, _ := scene.Source()
		frames, _, err := score.Receive(source, scene.RateHz, scene.CenterHz, search)
		for _, f := range frames {
			var c combine.Copy
			packed, _ := combine.Copy{Receiver: fmt.Sprint("edge", i), Frame: f}.MarshalBinary()
			if err != nil || c.UnmarshalBinary(packed) != nil || len(packed) > 1024 && len(f.ErrorMap.Symbols) <= 120 {
				log.Fatalf("%v, with a copy of %d bytes", err, len(packed))
			}
			copies = append(copies, c)
		}
	}
	return copies
}

func goodPayloads(results []combine.Result) (all []string) {
	for _, r := range results {
		if r.CRC == chirp.CRCOK || r.CRC == chirp.CRCNone {
			all = append(all, string(r.Payload))
		}
	}
	return all
}

func wantSent(t *testing.T, results []combine.Result, sent []replay.Transmission, least int) {
	t.Helper()
	good := goodPayloads(results)
	for i, payload := range good {
		if slices.Contains(good[:i], payload) || !slices.ContainsFunc(sent, func(s replay.Transmission) bool { return string(s.Payload) == payload }) {
			t.Errorf("%x is wrong, or comes twice", payload)
		}
	}
	if len(good) < least {
		t.Errorf("%d of %d frames", len(good), len(sent))
	}
}

func TestEdgesScene(t *testing.T) {
	testaid.SkipIfShort(t)
	scenes := replay.Edges(91, 200, -12)
	results := combine.Frames(hear(scenes[:]...), 0.02)
	wantSent(t, results, scenes[0].Frames, 192)
	sent := scenes[0].Frames[0]
	for _, r := range results {
		if r.CRC == chirp.CRCOK && len(r.Copies) > 1 && r.Settings != sent.Settings {
			t.Errorf("the frame at %.3f s has the settings %+v", r.TimeS, r.Settings)
		}
	}
}

// Here hardly a copy can be read alone, so the receiver's shortcuts for hopeless frames must not apply.
func TestEdgesFarBelowTheLimit(t *testing.T) {
	testaid.SkipIfShort(t)
	scenes := replay.Edges(3, 300, -14)
	wantSent(t, combine.Frames(hear(scenes[:]...), 0.02), scenes[0].Frames, 180)
}

// twice returns a scene at two receivers.
func twice(scene replay.Scene) (a, b replay.Scene) {
	b = scene
	b.Seed, b.Frames = scene.Seed+1, slices.Clone(scene.Frames)
	return scene, b
}

func TestReceiversWithNoHeaderStillContribute(t *testing.T) {
	for _, sf := range []int{7, 11} { // without and with LDRO
		a, b := twice(replay.Weak(1, 1, sf, -3-2.5*float64(sf-7)))
		symbolS := float64(int(1)<<sf) / 125e3
		headerS := a.Frames[0].TimeS + 12.25*symbolS
		a.Bursts = []replay.Burst{{TimeS: headerS, DurationS: 6 * symbolS, LevelDB: 30}}
		b.Bursts = []replay.Burst{{TimeS: headerS + 3*symbolS, DurationS: 9 * symbolS, LevelDB: 30}}
		results := combine.Frames(hear(a, b), 0.02)
		if wantSent(t, results, a.Frames, 1); len(results) != 1 || !results[0].Combined || results[0].Copies[0].CRC != chirp.CRCUnread {
			t.Errorf("SF%d: %d results, from a copy that is %s", sf, len(results), results[0].Copies[0].CRC)
		}
	}
}

func TestDifferentFramesAtOneMomentStayApart(t *testing.T) {
	for _, hasCRC := range []bool{true, false} {
		a, b := twice(replay.Weak(2, 20, 7, -8))
		for i := range a.Frames { // as alike as two frames can be
			b.Frames[i].Payload = bytes.Clone(a.Frames[i].Payload)
			b.Frames[i].Payload[i%16] ^= 1 << (i % 8)
			a.Frames[i].HasCRC, b.Frames[i].HasCRC = hasCRC, hasCRC
		}
		wantSent(t, combine.Frames(hear(a, b), 0.02), slices.Concat(a.Frames, b.Frames), 39)
	}
	a, b := twice(replay.Weak(3, 40, 7, -13))
	for i, other := range replay.Weak(4, 40, 7, 0).Frames {
		b.Frames[i].Payload = other.Payload
	}
	for _, r := range combine.Frames(hear(a, b), 0.02) {
		if len(r.Copies) > 1 {
			t.Errorf("two weak frames at %.3f s were merged", r.TimeS)
		}
	}
}

func TestRepeatsStayApartUntilAligned(t *testing.T) {
	a, b := twice(replay.Weak(5, 3, 7, 0))
	for i := range b.Frames {
		b.Frames[i].TimeS += 1.5
	}
	b.DurationS += 1.5
	copies := hear(a, b)
	if got := len(combine.Frames(copies, 0.02)); got != 6 {
		t.Errorf("%d frames before aligning", got)
	}
	if !combine.Align(copies[3:], copies[:3]) || len(combine.Frames(copies, 0.02)) != 3 || math.Abs(copies[3].TimeS-copies[0].TimeS) > 1e-4 {
		t.Errorf("after aligning: %v s against %v s", copies[3].TimeS, copies[0].TimeS)
	}
}

// wireV1 is a copy as version 1 wrote it.
const wireV1 = "\x01\x09\x01\x34\x09\x01\x01\x01\x01\x08\x00\x01\x00\x00\x00" + "\x00\x00\x00\x00\x00\x00\xf8\x3f\x00\x00\x00\x50\x15\xdf\xc9\x41" +
	"\x00\x24\xf4\x47\x00\x00\x80\x3e\x00\x00\x40\xc1" + "a\xbe\x0c" + "\x02\x18\x01\x01\x05\x00\x18"

func TestWireVersion1(t *testing.T) {
	var c combine.Copy
	if err := c.UnmarshalBinary([]byte(wireV1)); err != nil {
		t.Fatal(err)
	}
	want := "a {9 125000 4/5 52 8 true false false true false} 1.5 868100768 0.25 -12 bad be [0.368] [{[{257 0.729} {005 0.135}]}]"
	if got := fmt.Sprintf("%s %v %v %.0f %v %v %s %x %.3v %.3v", c.Receiver, c.Settings, c.TimeS, c.FreqHz, c.DurationS, c.SNRdB, c.CRC, c.Payload,
		c.ErrorMap.BytePError, c.ErrorMap.Symbols); got != want {
		t.Errorf("got %s", got)
	}
	if err := c.UnmarshalBinary([]byte("\x03" + wireV1[1:])); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer version gives %v", err)
	}
}

func FuzzCopies(f *testing.F) {
	f.Add([]byte(wireV1), []byte(strings.Replace(wireV1, "a", "b", 1)))
	f.Add([]byte(wireV1), []byte(wireV1[:50]))
	f.Fuzz(func(t *testing.T, x, y []byte) {
		var a, b combine.Copy
		if a.UnmarshalBinary(x) == nil && b.UnmarshalBinary(y) == nil {
			if results := combine.Frames([]combine.Copy{a, b}, 1); len(results) == 0 || len(results)+len(results[0].Copies) != 3 {
				t.Errorf("%d results", len(results))
			}
		}
	})
}

func ExampleFrames() {
	scenes := replay.Edges(5, 1, -13)
	for _, r := range combine.Frames(hear(scenes[:]...), 0.02) {
		fmt.Println(r.CRC, "from", len(r.Copies), "copies, of which the best was", r.Copies[0].CRC)
	}
	// Output:
	// ok from 3 copies, of which the best was bad
}
