package dare_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"testing"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/recovery/dare"
)

func TestAuthorsVectors(t *testing.T) {
	file, err := os.ReadFile(outside.Path(t, "vectors/dare-frames.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	rows := 0
	for line := range bytes.Lines(file) {
		var row struct {
			Rate   string
			Window int
			Frames []string
		}
		if err := json.Unmarshal(line, &row); err != nil {
			t.Fatal(err)
		}
		e := dare.Encoder{Params: dare.Params{Rate: dare.Rate(row.Rate[2] - '2'), Window: row.Window}}
		var frames []sent
		for i, text := range row.Frames {
			want, _ := hex.DecodeString(text)
			s := sent{uint32(i + 1), want[1:3], want}
			if got, err := e.Encode(s.counter, s.unit); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("%v, frame %d is %x (%v), want %x", e.Params, i+1, got, err, want)
			}
			frames = append(frames, s)
		}
		heard := daremodel.Independent(seeded(uint64(rows)), len(frames), 0.4)
		exactly(t, frames, decodeAll(t, new(dare.Decoder), only(frames, heard)), daremodel.Determined(heard, always(e.Params)))
		rows++
	}
	if rows != 28 {
		t.Errorf("read %d rows, want 28", rows)
	}
}

func TestRefusesWhatIsNotAFrame(t *testing.T) {
	for _, payload := range [][]byte{nil, {6, 1}, {0x76, 1, 2}, {0x08, 1, 2}, {0x16, 1, 2}, {0x40, 1, 2, 0}, {0, 1, 2}, make([]byte, 257)} {
		var d dare.Decoder
		if _, err := d.Decode(1, payload); !errors.Is(err, dare.ErrFormat) || d.Stats() != (dare.Stats{}) {
			t.Errorf("%x gave %v, with %+v", payload, err, d.Stats())
		}
	}
}

func TestEncoderRefusals(t *testing.T) {
	for _, c := range []struct {
		dare.Params
		unitBytes int
	}{{usual, 0}, {usual, 128}, {dare.Params{Window: 10}, 2}, {dare.Params{Rate: 7}, 2}, {dare.Params{Rate: dare.Rate3of4}, 4}} {
		if _, err := (&dare.Encoder{Params: c.Params}).Encode(1, make([]byte, c.unitBytes)); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
	e := dare.Encoder{Params: usual}
	for _, c := range []struct {
		counter   uint32
		unitBytes int
		ok        bool
	}{{1, 127, true}, {2, 2, false}, {1, 127, false}, {2, 127, true}} {
		if _, err := e.Encode(c.counter, make([]byte, c.unitBytes)); (err == nil) != c.ok {
			t.Errorf("%+v gave %v", c, err)
		}
	}
}
