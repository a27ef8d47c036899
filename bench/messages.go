package main

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/sim/airsim"
)

func init() {
	experiments = append(experiments, experiment{"messages/agreement", messagesAgree}, experiment{"messages/random", messagesFromNothing})
}

// privateSync is the sync word of MeshCore and APRS.
const privateSync = "12"

// object is parsed JSON.
type object map[string]any

// at follows a path like "neighbours.0.node", and returns nil where it leads nowhere.
func (o object) at(path string) any {
	var value any = map[string]any(o)
	for key := range strings.SplitSeq(path, ".") {
		members, _ := value.(map[string]any)
		items, _ := value.([]any)
		value = members[key]
		if i, err := strconv.Atoi(key); err == nil && i < len(items) {
			value = items[i]
		}
	}
	return value
}

// overTheAir sends payloads through synth and decode, and returns the JSON of each.
func (l *lab) overTheAir(payloads [][]byte, sync string) (frames []object, _ error) {
	const batch = 100 // the command line and the samples stay small
	air := []string{"--sf", "7", "--bw", "125k", "--rate", "250k", "--format", "cs8"}
	for some := range slices.Chunk(payloads, batch) {
		synth := slices.Concat([]string{"synth", "--sync", sync, "--snr", "20"}, air)
		for _, payload := range some {
			synth = append(synth, hex.EncodeToString(payload))
		}
		samples, err := l.runBinary(nil, synth...)
		if err != nil {
			return nil, err
		}
		decoded, err := l.runBinary(samples.stdout, slices.Concat([]string{"decode", "-", "--json", "--freq", "0"}, air)...)
		if err != nil {
			return nil, err
		}

		byPayload := map[any]object{}
		for line := range bytes.Lines(decoded.stdout) {
			var frame object
			if err := json.Unmarshal(line, &frame); err != nil {
				return nil, err
			}
			byPayload[frame["payload"]] = frame
		}
		for _, payload := range some {
			frame := byPayload[hex.EncodeToString(payload)]
			if frame["crc"] != "ok" {
				return nil, fmt.Errorf("decode did not read the clean frame %x", payload)
			}
			frames = append(frames, frame)
		}
	}
	return frames, nil
}

// messagesFromNothing counts what is read into random payloads, as many of each length.
func messagesFromNothing(l *lab) error {
	dice := airsim.NewDice(l.nextSeed())
	var payloads [][]byte
	for i := range l.count(100) * coding.MaxLength {
		payloads = append(payloads, dice.Bytes(1+i%coding.MaxLength))
	}
	frames, err := l.overTheAir(payloads, privateSync)
	if err != nil {
		return err
	}

	taken, spoke := 0, 0
	for _, frame := range frames {
		if frame["meshcore"] != nil {
			taken++
		}
		if frame.at("meshcore.text") != nil || frame.at("meshcore.name") != nil {
			spoke++
		}
	}
	l.heading("Random payloads", "Taken for MeshCore", "With a text or a name")
	l.row("%d | %d, or %.2f%% | %d", len(frames), taken, 100*float64(taken)/float64(len(frames)), spoke)
	l.note("")
	return nil
}

// reading is a payload, and what another decoder says of it, by the paths of our keys.
type reading struct {
	payload []byte
	values  map[string]any
}

// roughly is a number that the other decoder, or we, give to few digits.
type roughly struct{ value, tolerance float64 }

func agrees(ours, theirs any) bool {
	if want, ok := theirs.(roughly); ok {
		got, isNumber := ours.(float64)
		return isNumber && math.Abs(got-want.value) <= want.tolerance
	}
	if ours == nil { // our JSON leaves out what is zero
		return theirs == nil || reflect.ValueOf(theirs).IsZero()
	}
	return reflect.DeepEqual(ours, theirs)
}

// errNotInstalled is wrapped for a decoder that is passed over.
var errNotInstalled = errors.New("not installed")

// messagesAgree writes each difference to standard error.
func messagesAgree(l *lab) error {
	l.heading("Against", "Packets", "Values compared", "Packets that differ")
	defer l.note("")
	for _, other := range []struct {
		name, key, sync string
		read            func(dice airsim.Dice, packets int) ([]reading, error)
	}{
		{"Meshtastic's protobuf definitions", "meshtastic", "2b", l.readByMeshtasticDefinitions},
		{"meshcore-decoder", "meshcore", privateSync, l.readByMeshCoreDecoder},
		{"direwolf's `decode_aprs`", "aprs", privateSync, readByDirewolf},
	} {
		readings, err := other.read(airsim.NewDice(l.nextSeed()), l.count(400))
		if errors.Is(err, errNotInstalled) {
			l.row("%s | Skipped: %v | | ", other.name, err)
			continue
		} else if err != nil {
			return err
		}

		var payloads [][]byte
		for _, r := range readings {
			payloads = append(payloads, r.payload)
		}
		frames, err := l.overTheAir(payloads, other.sync)
		if err != nil {
			return err
		}

		values, differ := 0, map[int]bool{}
		for i, r := range readings {
			values += len(r.values)
			for path, theirs := range r.values {
				if ours := frames[i].at(other.key + "." + path); !agrees(ours, theirs) {
					differ[i] = true
					fmt.Fprintf(os.Stderr, "%x: %s.%s is %v, and %v by %s\n", r.payload, other.key, path, ours, theirs, other.name)
				}
			}
		}
		l.row("%s | %d | %d | %d", other.name, len(readings), values, len(differ))
	}
	return nil
}

// randomWords are one to most words, of up to four bytes a letter and six in all.
func randomWords(dice airsim.Dice, most int) string {
	words := []string{"hill", "Rain", "73", "über", "ok?", "東京", "🌲", "(x)", "a-b"}
	chosen := make([]string, 1+dice.IntN(most))
	for i := range chosen {
		chosen[i] = words[dice.IntN(len(words))]
	}
	return strings.Join(chosen, " ")
}
