package story

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/message"
)

func TestASeedAlwaysGivesOneStory(t *testing.T) {
	if a, b := Draw(7).String(), Draw(7).String(); a != b || a == Draw(8).String() {
		t.Errorf("seed 7 gave\n%s\nand\n%s", a, b)
	}
}

func TestEveryTraitIsDrawnAndEveryStoryCanBeSent(t *testing.T) {
	const stories = 500
	drawn := map[Trait]int{}
	for seed := range uint64(stories) {
		s := Draw(seed)
		for _, name := range s.Traits {
			drawn[name]++
		}
		if _, err := s.Scene(len(s.Receivers)-1, len(s.DaysS)-1).Source(); err != nil {
			t.Fatalf("%v\n%s", err, s)
		}
	}
	for _, row := range traits {
		if n := drawn[row.name]; n == 0 || n == stories {
			t.Errorf("%d stories have %q", n, row.name)
		}
	}
}

func TestOnlyCollidedFramesOverlap(t *testing.T) {
	for seed := range uint64(200) {
		s := Draw(seed)
		isClear := func(f *Sent) bool { return f.Hearings[0].Damage == Clear }
		for i, f := range s.Frames {
			for _, later := range s.Frames[i+1 : min(i+3, len(s.Frames))] {
				if later.Day == f.Day && later.TimeS < f.EndS() && (isClear(f) || isClear(later)) {
					t.Fatalf("a clear frame overlaps another at %.4f s in\n%s", later.TimeS, s)
				}
			}
		}
	}
}

// lineOf is what a faultless receiver prints for a frame, with no data.
func lineOf(t *testing.T, s *Story, f *Sent) (l Line) {
	t.Helper()
	keys, err := message.ReadKeys(strings.NewReader(s.Keys))
	if err != nil && s.Keys != "" {
		t.Fatal(err)
	}
	text, _ := json.Marshal(message.Read(chirp.Frame{Settings: f.Settings, Payload: f.Bare(), CRC: chirp.CRCOK}, keys))
	if err := json.NewDecoder(bytes.NewReader(text)).Decode(&l); err != nil {
		t.Fatal(err)
	}
	return l
}

func TestSendersWriteWhatPackageMessageReads(t *testing.T) {
	for seed := range uint64(100) {
		s := Draw(seed)
		for _, f := range s.Frames {
			var read []string
			for _, c := range lineOf(t, s, f).claims() {
				read = append(read, c.text)
			}
			for _, said := range slices.Concat(f.Says, f.Secret) {
				if !slices.Contains(read, said) {
					t.Fatalf("story %d: %x says %q, and was read as %q", seed, f.Payload, said, read)
				}
			}
		}
	}
}
