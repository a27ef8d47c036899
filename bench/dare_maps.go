package main

import (
	"bytes"
	"encoding/hex"
	"encoding/json"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/pipeline"
)

func init() { experiments = append(experiments, experiment{"recovery/dare-maps", dareWithMaps}) }

const mapsCodec, mapsUnits = "dare:1/2,32", 500

// unitScore counts the units that a command printed, against those sent.
type unitScore struct{ right, wrong, delayFrames int }

func (s *unitScore) add(sent []string, printed []byte) {
	found := map[uint32]bool{}
	for line := range bytes.Lines(printed) {
		var u pipeline.UnitRecord
		switch {
		case json.Unmarshal(line, &u) != nil || u.Data == "":
		case u.FCnt == nil || *u.FCnt-1 >= uint32(len(sent)) || sent[*u.FCnt-1] != u.Data:
			s.wrong++
		case !found[*u.FCnt]:
			found[*u.FCnt] = true
			s.right, s.delayFrames = s.right+1, s.delayFrames+u.DelayFrames
		}
	}
}

// drownedRun scores decode, and recover with maps and without, on one device's frames.
func (l *lab) drownedRun(chirps int, scores *[3]unitScore) error {
	spec, _ := pipeline.ParseCodes(mapsCodec)
	d := airsim.NewDice(l.nextSeed())
	encoder, err := pipeline.NewEncoder(spec, d.Bytes(1+d.IntN(4)))
	if err != nil {
		return err
	}
	var sent []string
	var payloads [][]byte
	for range mapsUnits {
		unit := d.Bytes(10)
		payload, _, err := encoder.Encode(unit)
		if err != nil {
			return err
		}
		sent, payloads = append(sent, hex.EncodeToString(unit)), append(payloads, payload)
	}
	scene := scenes.Drowned(l.nextSeed(), payloads, chirps)
	path, err := l.writeScene("scene.cf32", scene)
	if err != nil {
		return err
	}

	decoded, err := l.runBinary(nil, append([]string{"decode", path, "--json", "--error-map", "--codec", mapsCodec}, blind(scene)...)...)
	if err != nil {
		return err
	}
	frames := decoded.stdout
	scores[0].add(sent, frames)
	for i, input := range [][]byte{frames, bytes.ReplaceAll(frames, []byte(`"error_map":`), []byte(`"hidden":`))} {
		var heard []byte
		for line := range bytes.Lines(input) {
			if bytes.Contains(line, []byte(`"payload"`)) {
				heard = append(heard, line...)
			}
		}
		units, err := l.runRecover(heard, mapsCodec)
		if err != nil {
			return err
		}
		scores[1+i].add(sent, units.stdout)
	}
	return nil
}

func dareWithMaps(l *lab) error {
	l.heading("Chirps drowned", "Units", "decode", "recover", "recover with no maps", "Wrong", "Mean delay, frames")
	for _, c := range []struct{ chirps, runs int }{{4, 40}, {8, 4}, {12, 4}} {
		var s [3]unitScore
		for range l.count(c.runs) {
			if err := l.drownedRun(c.chirps, &s); err != nil {
				return err
			}
		}
		n := mapsUnits * l.count(c.runs)
		l.row("%d | %d | %s | %s | %s | %d | %.1f", c.chirps, n, percent(s[0].right, n), percent(s[1].right, n), percent(s[2].right, n),
			s[0].wrong+s[1].wrong, float64(s[1].delayFrames)/float64(max(1, s[1].right)))
	}
	l.note("")
	return nil
}
