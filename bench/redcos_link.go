package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/plot"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

// This file takes coded payloads over the air, for the experiments on ReDCoS and ECRLoRa.

// codedTally counts what became of frames.
type codedTally struct{ sent, right, wrong int }

func (t *codedTally) count(sent, got []byte) {
	if t.sent++; bytes.Equal(sent, got) {
		t.right++
	} else if got != nil {
		t.wrong++
	}
}

func (t codedTally) percent() float64 { return 100 * float64(t.right) / float64(t.sent) }
func (t codedTally) String() string   { return percent(t.right, t.sent) }

func codedTicks(values ...float64) (ticks plot.ConstantTicks) {
	for _, v := range values {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprint(v)})
	}
	return ticks
}

func codedData(rng *rand.Rand, n int) []byte { return airsim.Dice{Rand: rng}.Bytes(n) }

// codedPayloads returns random data for so many frames, and its payloads.
func codedPayloads(rng *rand.Rand, frames, dataLen int, encode func([]byte) ([]byte, error)) (data, payloads [][]byte, err error) {
	data, payloads = make([][]byte, frames), make([][]byte, frames)
	for i := range data {
		data[i] = codedData(rng, dataLen)
		if payloads[i], err = encode(data[i]); err != nil {
			return nil, nil, err
		}
	}
	return data, payloads, nil
}

func codedSymbolS(t replay.Transmission) float64 { return float64(int(1)<<t.SF) / t.BandwidthHz }

// codedChirpS returns when a data chirp starts.
func codedChirpS(t replay.Transmission, i int) float64 {
	return t.TimeS + (float64(t.Preamble+i)+4.25)*codedSymbolS(t)
}

// codedScene is the weak scene with the given payloads, and the radio's CRC off.
func codedScene(seed uint64, sf int, snrDB float64, payloads [][]byte) replay.Scene {
	scene, rng := replay.Weak(seed, len(payloads), sf, snrDB), rand.New(rand.NewPCG(seed, 3))
	scene.DurationS = scene.Frames[0].TimeS
	for i := range scene.Frames {
		t := &scene.Frames[i]
		t.Payload, t.HasCRC, t.TimeS = payloads[i], false, scene.DurationS
		scene.DurationS = t.EndS() + (8+4*rng.Float64())*codedSymbolS(*t)
	}
	return scene
}

// codedHear returns the frame that was received for each one sent, which is empty if none was, and the samples.
func codedHear(scene replay.Scene) ([]chirp.Frame, []complex64, error) {
	source, err := scene.Source()
	if err != nil {
		return nil, nil, err
	}
	air, _ := pump.ReadAll(source) // a scene cannot fail
	first := scene.Frames[0]
	search := chirp.Search{Channels: []chirp.Channel{{FreqHz: scene.CenterHz}}, BandwidthsHz: []float64{first.BandwidthHz}, SFs: []int{first.SF}}
	frames, _, err := score.Receive(&pump.Source{Samples: air}, scene.RateHz, scene.CenterHz, search)
	heard := make([]chirp.Frame, len(scene.Frames))
	for _, f := range frames {
		if i := score.Match(scene.Frames, f); i >= 0 {
			heard[i] = f
		}
	}
	return heard, air, err
}

// codedStock returns the bytes that a stock gateway would make of the same first choices: by hard
// decisions, and none if the header then fails.
func codedStock(f chirp.Frame) chirp.Frame {
	var symbols []uint16
	for _, s := range f.ErrorMap.Symbols {
		symbols = append(symbols, uint16(s.Candidates[0].Value))
	}
	var result coding.Result
	if _, ok := new(coding.Decoder).DecodeHard(coding.Layout{SF: f.SF, LDRO: f.LDRO}, symbols, &result); !ok {
		return chirp.Frame{}
	}
	return chirp.Frame{Payload: result.Payload}
}

func codedBare(f chirp.Frame) chirp.Frame { return chirp.Frame{Payload: f.Payload} }

func codedByteMap(f chirp.Frame) chirp.Frame {
	return chirp.Frame{Payload: f.Payload, ErrorMap: chirp.ErrorMap{BytePError: f.ErrorMap.BytePError}}
}

// codedJSON returns what is left of a frame in the output of decode --json --error-map.
func codedJSON(f chirp.Frame) chirp.Frame {
	if f.Payload == nil {
		return f
	}
	f, err := pipeline.NewRecord(f, message.Keys{}, true).Frame()
	if err != nil {
		panic(fmt.Errorf("a frame's own record does not parse: %w", err))
	}
	return f
}
