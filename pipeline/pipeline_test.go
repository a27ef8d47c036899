package pipeline

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/recovery/combine"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func random(rng *rand.Rand, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	return data
}

// encoded returns random data, and its payloads.
func encoded(rng *rand.Rand, spec Codes, device []byte, count, size int) (data, payloads [][]byte) {
	e := must(NewEncoder(spec, device))
	for range count {
		unit := random(rng, size)
		payload, _, err := e.Encode(unit)
		data, payloads = append(data, unit), append(payloads, must(payload, err))
	}
	return data, payloads
}

func bare(payload []byte) Copy {
	return Copy{Timing: combine.Untimed, Frame: chirp.Frame{Payload: payload}}
}

func decodeAll(d *Pipeline, frames []Copy) (units []Unit) {
	for _, f := range frames {
		r := d.Add(f)
		units = append(units, must(r.Units(), r.Foreign)...)
	}
	return append(units, d.Flush()...)
}

func uplink(devAddr uint32, counter int, payload []byte) Copy {
	header := append(binary.LittleEndian.AppendUint32([]byte{0x40}, devAddr), 0, byte(counter), byte(counter>>8), 1)
	return bare(slices.Concat(header, payload, []byte{1, 2, 3, 4}))
}

func TestManyDevicesInEveryFraming(t *testing.T) {
	rng, spec := rand.New(rand.NewPCG(1, 1)), must(ParseCodes("dare:1/3,16"))
	truth, byCounter := map[string][][]byte{}, make([][]Copy, 100)
	for id := range 60 {
		name := fmt.Sprintf("%08x", id)
		var device []byte
		if id%3 == 0 {
			device = must(hex.DecodeString(name))
		}
		data, payloads := encoded(rng, spec, device, 100, 3)
		truth[name] = data
		for i, payload := range payloads {
			f := bare(payload)
			switch id % 3 {
			case 1:
				f = uplink(uint32(id), i+1, payload)
			case 2:
				f.Device, f.Counter, f.HasCounter = name, uint32(i+1), true
			}
			if (i+id)%4 != 0 || i > 80 {
				byCounter[i] = append(byCounter[i], f)
			}
		}
	}
	d := New(Options{Codes: spec})
	units := decodeAll(d, slices.Concat(byCounter...))
	for _, u := range units {
		if !bytes.Equal(u.Data, truth[u.Device][u.Counter-1]) || (u.From == nil) != (u.How == HowDaRe) {
			t.Fatalf("wrong unit %+v", u)
		}
	}
	if s := d.Stats(); len(units) != 6000 || s.Devices != 60 || s.Sent != 6000 || s.Rebuilt != 1215 {
		t.Errorf("got %d units, and %+v", len(units), s)
	}
}

func TestCiphertextIsNotTakenForData(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	var frames []Copy
	for i := range 20000 {
		frames = append(frames, uplink(uint32(i%200), i/200, random(rng, 13)))
	}
	d := New(Options{Codes: must(ParseCodes("dare"))})
	if units := decodeAll(d, frames); len(units) > 0 || d.Stats().Unreadable != 20000 {
		t.Errorf("got %d units, and %+v", len(units), d.Stats())
	}
}

func TestCopiesVoteInAnyOrder(t *testing.T) {
	rng, spec := rand.New(rand.NewPCG(3, 3)), must(ParseCodes("ecr:7,4"))
	data, payloads := encoded(rng, spec, nil, 50, 20)
	byReceiver := make([][]Copy, 3)
	var byTime, untimed []Copy
	for i, payload := range payloads {
		for r := range byReceiver {
			f := bare(slices.Clone(payload))
			copy(f.Payload[6+10*r:], random(rng, 6))
			f.Receiver = fmt.Sprint("edge", r)
			untimed = append(untimed, f)
			f.Timing, f.TimeS = combine.Common, 0.1*float64(i)+0.02*rng.Float64()
			byReceiver[r], byTime = append(byReceiver[r], f), append(byTime, f)
		}
	}
	if units := decodeAll(New(Options{Codes: spec}), byReceiver[0]); len(units) > 0 {
		t.Fatal("one receiver's copies are enough, so nothing is put to the vote")
	}
	for name, frames := range map[string][]Copy{"by time": byTime, "by receiver": slices.Concat(byReceiver...), "with no time": untimed} {
		d := New(Options{Codes: spec})
		var got [][]byte
		for _, u := range decodeAll(d, frames) {
			got = append(got, u.Data)
		}
		slices.SortFunc(got, bytes.Compare)
		if s := d.Stats(); !slices.EqualFunc(got, slices.SortedFunc(slices.Values(data), bytes.Compare), bytes.Equal) || s.Frames != 50 || s.Damaged != 0 {
			t.Errorf("%s: got %d units, and %+v", name, len(got), s)
		}
	}
}

func TestDifferentFramesAtOneTimeStayApart(t *testing.T) {
	spec := must(ParseCodes("redcos:8,4"))
	_, payloads := encoded(rand.New(rand.NewPCG(4, 4)), spec, nil, 2, 8)
	var frames []Copy
	for i, which := range []int{0, 1, 0, 1} {
		f := bare(payloads[which])
		f.Receiver, f.Timing = fmt.Sprint(i), combine.Common
		frames = append(frames, f)
	}
	if units := decodeAll(New(Options{Codes: spec}), frames); len(units) != 2 || bytes.Equal(units[0].Data, units[1].Data) {
		t.Errorf("got %+v", units)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	testaid.SkipIfShort(t)
	d := New(Options{Codes: must(ParseCodes("dare"))})
	for i := range MaxDevices + 100 {
		f := bare([]byte{6, 1, 0})
		f.Device, f.Receiver, f.Timing, f.TimeS = fmt.Sprint(i), "a", combine.Common, float64(i)
		d.Add(f)
	}
	if d.devices.Len() != MaxDevices || d.Stats().Devices != MaxDevices+100 {
		t.Errorf("kept %d devices, with %+v", d.devices.Len(), d.Stats())
	}
}

func TestParseLineNamesTheCause(t *testing.T) {
	for line, want := range map[string]string{
		`{}`: "no payload", `{"payload":12}`: "payload cannot", `{"payload":"0"}`: "not hex", `{"payload":"00"`: "whole JSON",
		`{"payload":"00","fcnt":-1}`: "frame counter", `{"payload":"00","fcnt":1.5}`: "frame counter", `{"payload":"00","fcnt":4294967296}`: "frame counter",
		`{"payload":"00","crc":"so-so"}`: "crc is", `{"payload":"00","time_s":"noon"}`: "time_s", `{"payload":"00","device":{}}`: "cannot be",
		`{"payload":"00","error_map":{"byte_p_error":[0,0]}}`: "2 values", `{"payload":"00","error_map":{"byte_p_error":[2]}}`: "0 to 1",
		strings.Repeat("00", 256): "255",
	} {
		if _, err := ParseLine(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s gave %v, want %q", line, err, want)
		}
	}
	f := must(ParseLine(`{"payload":"0A","fCnt":"7","device":12,"time_s":0,"receiver":null,"error_map":{"byte_p_error":[0.5]}}`))
	if f.Counter != 7 || f.Device != "12" || f.Timing != combine.Common || f.Receiver != "" || len(f.ErrorMap.BytePError) != 1 {
		t.Errorf("got %+v", f)
	}
}

// Each receiver misses frames, so its next copy is within the tolerance of a frame that it has no part in.
func TestNeighboursWithinTheToleranceStayApart(t *testing.T) {
	rng, spec := rand.New(rand.NewPCG(4, 4)), must(ParseCodes("ecr:7,4"))
	_, payloads := encoded(rng, spec, nil, 300, 20)
	var frames []Copy
	heard := map[int]bool{}
	for i, payload := range payloads {
		for r := range 3 {
			f := bare(slices.Clone(payload))
			f.Receiver, f.Timing, f.TimeS = fmt.Sprint("edge", r), combine.Common, 0.077*float64(i)+0.002*rng.Float64()
			if copy(f.Payload[6+10*r:], random(rng, 6)); rng.IntN(3) > 0 {
				frames, heard[i] = append(frames, f), true
			}
		}
	}
	d := New(Options{Codes: spec})
	if decodeAll(d, frames); d.Stats().Frames != int64(len(heard)) {
		t.Errorf("%d frames were taken for %d", len(heard), d.Stats().Frames)
	}
}
