package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/mesh"
	"github.com/dechirp/dechirp/recovery/combine"
	"github.com/dechirp/dechirp/recovery/dare"
	"github.com/dechirp/dechirp/recovery/ecr"
)

func (r release) json(value any, err error) string {
	r.Helper()
	r.must(err)
	data, err := json.Marshal(value)
	r.must(err)
	return string(data) + "\n"
}

func (r release) text(data []byte, err error) string {
	r.Helper()
	r.must(err)
	return string(data)
}

func TestReleasedCodebooksOpen(t *testing.T) {
	eachRelease(t, func(r release) {
		for _, mode := range []string{"paper", "dense"} {
			name, dir := "codebook-"+mode+".json", r.TempDir()
			stored := r.kept(name, func() string {
				r.run("", "lorabee plan --mode "+mode+" --output "+filepath.Join(dir, name))
				return r.text(os.ReadFile(filepath.Join(dir, name)))
			})
			r.holds(name, stored, r.json(ctc.ReadCodebook(strings.NewReader(stored))))

			// A sender that was set up with it must still be understood.
			book, air := " --codebook "+filepath.Join(r.dir, name), filepath.Join(dir, "air.sigmf")
			r.stillSays("sent-"+mode+".json", r.json(r.run("", "lorabee send --text hi"+book), nil))
			r.run("", "lorabee send --text hi --snr 20 --output "+air+book)
			mentions(r.T, r.run("", "lorabee receive --text "+air+book), "hi")
		}
	})
}

func TestReleasedMeshPlanOpens(t *testing.T) {
	eachRelease(t, func(r release) {
		stored := r.kept("plan.json", func() string { return r.run("", "mesh plan "+meshCampus+" --json") })
		plan, err := mesh.ReadPlan(strings.NewReader(stored))
		r.holds("plan.json", stored, r.json(plan, err))

		network := r.kept("network.json", func() string { return r.json(plan.Network, nil) })
		r.holds("network.json", network, r.json(mesh.ReadNetwork(strings.NewReader(network))))
	})
}

func TestReleasedAnnotationsAreKept(t *testing.T) {
	eachRelease(t, func(r release) {
		meta := filepath.Join(r.TempDir(), "air.sigmf-meta")
		r.run("", "synth 40f17dbe4900020001954378762b11ff0d 0102 --sync 34 --snr 10 --rate 250k --center 868.1M -o "+meta)
		stored := r.kept("air.sigmf-meta", func() string {
			r.run("", "decode "+meta+" --annotate "+meta)
			return r.text(os.ReadFile(meta))
		})
		r.must(os.WriteFile(meta, []byte(stored), 0o600))
		r.run("", "decode "+meta+" --sf 12 --annotate "+meta) // finds nothing, and writes the file anew
		r.holds("air.sigmf-meta", stored, r.text(os.ReadFile(meta)))

		r.run("", "decode "+meta+" --annotate "+meta)
		if got := strings.Count(r.text(os.ReadFile(meta)), `"dechirp:sf"`); got != 2 {
			r.Errorf("two frames that were annotated before now have %d annotations", got)
		}
	})
}

// dareFrames are those of the units 0001, 0002… from counter 1 on.
func (r release) dareFrames(count int) (payloads [][]byte) {
	sender := dare.Encoder{Params: dare.Params{Rate: dare.Rate1of2, Window: 8}}
	for i := 1; i <= count; i++ {
		payload, err := sender.Encode(uint32(i), []byte{0, byte(i)})
		r.must(err)
		payloads = append(payloads, payload)
	}
	return payloads
}

// Of 30 frames these are lost, and the stored state has the first 14: one check cannot give three units.
var dareLost = []int{11, 12, 13}

const dareStored, dareSent = 14, 30

func TestReleasedDaReSnapshotIsSolvedLater(t *testing.T) {
	eachRelease(t, func(r release) {
		payloads := r.dareFrames(dareSent)
		decode := func(d *dare.Decoder, from, to int) (recovered []int) {
			for i := from; i <= to; i++ {
				if slices.Contains(dareLost, i) {
					continue
				}
				units, err := d.Decode(uint32(i), payloads[i-1])
				r.must(err)
				for _, u := range units {
					if u.Recovered && u.Data[1] == byte(u.Counter) {
						recovered = append(recovered, int(u.Counter))
					}
				}
			}
			return slices.Sorted(slices.Values(recovered))
		}
		stored := r.kept("dare.snapshot", func() string {
			var d dare.Decoder
			decode(&d, 1, dareStored)
			return r.text(d.MarshalBinary())
		})

		var d dare.Decoder
		r.must(d.UnmarshalBinary([]byte(stored)))
		r.stillSays("dare-stats.json", r.json(d.Stats(), nil))
		if got := decode(&d, dareStored+1, dareSent); !slices.Equal(got, dareLost) {
			r.Errorf("it recovered %v", got)
		}
	})
}

// heard returns a weak frame, with its error map.
func (r release) heard(payload []byte) chirp.Frame {
	return r.heardAs(fmt.Sprintf("%x --snr -10", payload), 250e3, chirp.Search{})
}

func (r release) heardAs(synthArgs string, rateHz float64, search chirp.Search) (frame chirp.Frame) {
	path := filepath.Join(r.TempDir(), "frame.sigmf")
	r.run("", fmt.Sprintf("synth %s --rate %.0f -o %s", synthArgs, rateHz, path))
	recording, err := iq.Open(path, iq.Options{})
	r.must(err)
	receiver, err := chirp.NewReceiver(rateHz, 0, search)
	r.must(err)
	_, err = receiver.Run(r.Context(), recording, func(f chirp.Frame) error {
		frame = f
		return nil
	})
	r.must(err)
	r.must(recording.Close())
	return frame
}

func TestReleasedEdgeMessageOpens(t *testing.T) {
	eachRelease(t, func(r release) {
		stored := r.kept("edge.message", func() string {
			header := edge.Header{Kind: edge.Recording, Run: 7, ProgressS: 1.5}
			return r.text(edge.Message{Header: header, Ask: true, Copy: combine.Copy{Receiver: "roof", Frame: r.heard([]byte("21.5 C"))}}.Marshal())
		})
		r.stillSays("edge-message.json", r.json(edge.ParseMessage([]byte(stored))))
	})
}

func TestReleasedECRLoRaReportsOpen(t *testing.T) {
	const data = "21.5 C, 48% RH"
	eachRelease(t, func(r release) {
		code, err := ecr.New(7, 4)
		r.must(err)
		var reports [2]ecr.Report
		for i := range reports {
			stored := r.kept(fmt.Sprintf("ecr-%d.report", i), func() string {
				payload, err := code.Encode([]byte(data))
				r.must(err)
				copy(payload[6+11*i:], "noise")
				report, err := code.Check(chirp.Frame{Payload: payload})
				r.must(err)
				return r.text(report.MarshalBinary())
			})
			r.must(reports[i].UnmarshalBinary([]byte(stored)))
			r.stillSays(fmt.Sprintf("ecr-%d.json", i), r.json(reports[i].Groups(), nil))
		}
		if result, err := code.Vote(reports[:]...); err != nil || string(result.Data) != data || result.Edges != 2 {
			r.Errorf("the vote gave %+v, %v", result, err)
		}
	})
}

func TestReleasedLongInterleavedCopyOpens(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		stored := r.kept("copy-2.bin", func() string {
			search := chirp.Search{BandwidthsHz: []float64{812500}, Implicit: &chirp.ImplicitHeader{Length: 6, CodingRate: chirp.CR46LI, HasCRC: true}}
			frame := r.heardAs("--text 21.5_C --snr -8 --bw 812k --cr 4/6li --implicit", 1e6, search)
			return r.text(combine.Copy{Receiver: "roof", Frame: frame}.MarshalBinary())
		})
		r.hasVersion2(stored[0])

		var c combine.Copy
		r.must(c.UnmarshalBinary([]byte(stored)))
		r.stillSays("copy-2.json", r.json(c, nil))
	})
}

// hasVersion2 guards against a file that was written in the older form, and so would test nothing new.
func (r release) hasVersion2(version byte) {
	r.Helper()
	if version < 2 {
		r.Fatalf("the file has version %d", version)
	}
}

func TestReleasedMeshPlanWithRetriesOpens(t *testing.T) {
	const weak = `{"hub":"1","links":[["1","2"],["2","3",-119.5]]}`
	eachLaterRelease(t, func(r release) {
		dir := r.TempDir()
		air, saved := filepath.Join(dir, "air.sigmf"), filepath.Join(dir, "plan.json")
		stored := r.kept("plan-2.json", func() string {
			r.run(weak, "mesh simulate - --fading 4 --cycle 5s --duration 3h --record-from 170m --record-cycles 3 --record "+air+" --save-plan "+saved)
			return r.text(os.ReadFile(saved))
		})
		plan, err := mesh.ReadPlan(strings.NewReader(stored))
		r.holds("plan-2.json", stored, r.json(plan, err))
		r.hasVersion2(byte(plan.Version))

		frames := r.kept("plan-2-frames.jsonl", func() string { return r.run("", "decode "+air+" --sf 7 --bw 125k --json") })
		r.stillSays("plan-2-audit.json", r.run(frames, "mesh audit --json "+filepath.Join(r.dir, "plan-2.json")))
	})
}

func TestReleasedDaReSnapshotWithDamagedFramesIsSolvedLater(t *testing.T) {
	const firstDamaged, unitBytes, versionAt = dareStored - 3, 10, len("DaRe")
	eachLaterRelease(t, func(r release) {
		sender := dare.Encoder{Params: dare.Params{Rate: dare.Rate1of2, Window: 8}}
		unit := func(counter uint32) []byte { return slices.Repeat([]byte{byte(counter)}, unitBytes) }
		payloads := map[uint32][]byte{}
		for counter := uint32(1); counter <= dareSent; counter++ {
			payload, err := sender.Encode(counter, unit(counter))
			r.must(err)
			payloads[counter] = payload
		}
		// decode has a line for each frame by which a unit from before the first is known.
		decode := func(d *dare.Decoder, from, to uint32) (knownBy []string) {
			for counter := from; counter <= to; counter++ {
				units, err := d.Decode(counter, payloads[counter])
				r.must(err)
				for _, u := range units {
					for by := counter; by <= to && u.Counter < from && slices.Equal(u.Data, unit(u.Counter)); by++ {
						knownBy = append(knownBy, fmt.Sprintf("unit %d by frame %d", u.Counter, by))
					}
				}
			}
			return knownBy
		}

		stored := r.kept("dare-2.snapshot", func() string {
			var d dare.Decoder
			decode(&d, 1, firstDamaged-1)
			for counter := uint32(firstDamaged); counter <= dareStored; counter++ {
				f := dare.Damaged{Counter: counter, Payload: slices.Clone(payloads[counter]), BytePError: make([]float64, 1+2*unitBytes)}
				at := 1 + counter - firstDamaged
				f.Payload[at] ^= 0x5a
				f.BytePError[at] = 0.9
				_, err := d.DecodeDamaged(f)
				r.must(err)
			}
			return r.text(d.MarshalBinary())
		})
		r.hasVersion2(stored[versionAt])

		// So many more are lost that the later checks alone do not suffice.
		const resumed = dareStored + 4
		var d, forgetful dare.Decoder
		r.must(d.UnmarshalBinary([]byte(stored)))
		r.stillSays("dare-2-stats.json", r.json(d.Stats(), nil))
		knownBy := decode(&d, resumed, dareSent)
		r.stillHas("dare-2-units.txt", knownBy)

		decode(&forgetful, 1, firstDamaged-1)
		if without := decode(&forgetful, resumed, dareSent); len(without) >= len(knownBy) {
			r.Errorf("no unit came sooner for the damaged frames: %q", knownBy)
		}
	})
}
