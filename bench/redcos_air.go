package main

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/recovery/redcos"
	"github.com/dechirp/dechirp/replay"
)

// redcosReaders are the ways to read a frame: as published on a stock gateway's bytes, and then with more and more of ours.
var redcosReaders = []struct {
	name string
	view func(chirp.Frame) chirp.Frame
}{
	{"RS-ECC, stock bytes", codedStock},
	{"Algorithm 1, stock bytes", codedStock},
	{"Algorithm 1, our bytes", codedBare},
	{"Byte map", codedByteMap},
	{"Map from JSON", codedJSON},
	{"Whole map", func(f chirp.Frame) chirp.Frame { return f }},
}

const redcosRS, redcosPublished = 0, 1 // in redcosReaders

// redcosHearing is what each reader made of the same frames.
type redcosHearing struct {
	readers  [6]codedTally
	heard    int
	airtimeS float64
}

func (h redcosHearing) String() string {
	cells := []string{percent(h.heard, h.readers[0].sent)}
	for _, t := range h.readers {
		cells = append(cells, t.String())
	}
	wrong := 0
	for _, t := range h.readers[3:] {
		wrong = max(wrong, t.wrong)
	}
	return fmt.Sprintf("%s | %d | %d", strings.Join(cells, " | "), h.readers[redcosPublished].wrong, wrong)
}

func redcosColumns(first ...string) []string {
	first = append(first, "Heard")
	for _, r := range redcosReaders {
		first = append(first, r.name)
	}
	return append(first, "Wrong, stock bytes", "Wrong, maps")
}

// redcosSend takes frames of random data over the air, a part at a time, and calls read for each.
func (l *lab) redcosSend(frames, sf, dataLen int, encode func([]byte) ([]byte, error),
	impair func(*rand.Rand, *replay.Scene, *replay.Transmission), read func(data []byte, f chirp.Frame),
) (airtimeS float64, err error) {
	const part = 200
	for ; frames > 0; frames -= part {
		rng := rand.New(rand.NewPCG(l.nextSeed(), 0))
		data, payloads, err := codedPayloads(rng, min(frames, part), dataLen, encode)
		if err != nil {
			return 0, err
		}
		scene := codedScene(l.nextSeed(), sf, 0, payloads)
		for i := range scene.Frames {
			impair(rng, &scene, &scene.Frames[i])
		}
		heard, _, err := codedHear(scene)
		if err != nil {
			return 0, err
		}
		for i, f := range heard {
			read(data[i], f)
		}
		airtimeS = scene.Frames[0].EndS() - scene.Frames[0].TimeS
	}
	return airtimeS, nil
}

func (l *lab) redcosHear(frames, sf int, size [2]int, impair func(*rand.Rand, *replay.Scene, *replay.Transmission)) (h redcosHearing, err error) {
	code := redcosCode(size, redcos.DefaultH)
	h.airtimeS, err = l.redcosSend(frames, sf, size[0], code.Encode, impair, func(data []byte, f chirp.Frame) {
		if f.Payload != nil {
			h.heard++
		}
		for i, r := range redcosReaders {
			if i == redcosRS {
				h.readers[i].count(data, redcosData(code.DecodeRS(r.view(f).Payload)))
			} else {
				h.readers[i].count(data, redcosData(code.Decode(r.view(f))))
			}
		}
	})
	return h, err
}

// redcosDrowned drowns data chirps in a row, anywhere from the header's first to the frame's last.
func redcosDrowned(l *lab) error {
	l.heading(redcosColumns("Chirps drowned", "By", "SNR, dB", "Frames")...)
	for _, at := range []struct {
		chirps int
		by     string
		snrDB  float64
	}{{3, "noise", 10}, {3, "noise", -5}, {3, "a tone", 0}, {3, "FSK", 0}, {10, "noise", 0}} {
		const overSignalDB = 30
		h, err := l.redcosHear(l.count(500), 7, [2]int{10, 8}, func(rng *rand.Rand, scene *replay.Scene, t *replay.Transmission) {
			t.SNRdB = at.snrDB
			first := rng.IntN(len(t.Symbols()) - at.chirps + 1)
			if at.chirps > 3 { // so many would take the header with them
				first = 8 + rng.IntN(len(t.Symbols())-8-at.chirps+1)
			}
			timeS, durationS := codedChirpS(*t, first), float64(at.chirps)*codedSymbolS(*t)
			if at.by == "noise" {
				scene.Bursts = append(scene.Bursts, replay.Burst{TimeS: timeS, DurationS: durationS, LevelDB: at.snrDB + overSignalDB})
				return
			}
			// The scene's noise is spread over four times the signal's bandwidth, which is 6 dB.
			carrier := replay.Carrier{TimeS: timeS, DurationS: durationS, FreqHz: t.FreqHz + 80e3*(rng.Float64()-0.5), LevelDB: at.snrDB + overSignalDB - 6}
			if at.by == "FSK" {
				carrier.DeviationHz, carrier.BitRateHz = 25e3, 50e3
			}
			scene.Carriers = append(scene.Carriers, carrier)
		})
		if err != nil {
			return err
		}
		l.row("%d | %s | %g | %d | %v", at.chirps, at.by, at.snrDB, h.readers[0].sent, h)
	}
	l.note("(10, 8) at SF7 and 4/5, with the radio's CRC off. What drowns the chirps is 30 dB over the signal.")
	return nil
}

// redcosField follows the paper's trial: SF8, with an SNR that varies from frame to frame about its −12 dB.
func redcosField(l *lab) error {
	const sf = 8
	fading := func(rng *rand.Rand, _ *replay.Scene, t *replay.Transmission) { t.SNRdB = -15 + 6*rng.Float64() }
	withCRC := func(data []byte) []byte {
		return binary.LittleEndian.AppendUint32(slices.Clone(data), crc32.ChecksumIEEE(data))
	}
	encode := func(data []byte) ([]byte, error) { return withCRC(data), nil }
	l.heading(redcosColumns("(k, t)", "Frames", "No added code, stock bytes")...)
	var energy []string
	for _, size := range redcosSizes {
		var plain codedTally
		plainS, err := l.redcosSend(l.count(400), sf, size[0], encode, fading, func(data []byte, f chirp.Frame) {
			plain.count(withCRC(data), codedStock(f).Payload)
		})
		if err != nil {
			return err
		}
		h, err := l.redcosHear(l.count(400), sf, size, fading)
		if err != nil {
			return err
		}
		l.row("%s | %d | %v | %v", redcosName(size), plain.sent, plain, h)
		microjoules := func(airtimeS float64, t codedTally) float64 { return 1e3 * airtimeS / (t.percent() / 100) } // at 1 mW
		energy = append(energy, fmt.Sprintf("%s | %.0f | %.0f | %.0f | %.0f", redcosName(size), microjoules(plainS, plain),
			microjoules(h.airtimeS, h.readers[redcosRS]), microjoules(h.airtimeS, h.readers[redcosPublished]), microjoules(h.airtimeS, h.readers[5])))
	}
	l.note("")
	l.heading("(k, t)", "No added code", "RS-ECC", "Algorithm 1", "Whole map")
	for _, row := range energy {
		l.row("%s", row)
	}
	l.note("Microjoules radiated at 0 dBm for each frame that arrives right.")
	return nil
}

func redcosCurves(l *lab) error {
	l.heading(redcosColumns("SNR, dB")...)
	curves := make([]chart.Curve, len(redcosReaders)+1)
	for i, r := range redcosReaders {
		curves[i] = chart.Curve{Name: r.name, Color: i, Dashed: i <= redcosPublished}
	}
	curves[len(redcosReaders)] = chart.Curve{Name: "Heard", Color: 6, Dashed: true}
	for snrDB := -14.0; snrDB <= -8; snrDB++ {
		h, err := l.redcosHear(l.count(200), 7, [2]int{10, 8}, func(_ *rand.Rand, _ *replay.Scene, t *replay.Transmission) { t.SNRdB = snrDB })
		if err != nil {
			return err
		}
		l.row("%g | %v", snrDB, h)
		for i, t := range h.readers {
			curves[i].Add(snrDB, t.percent())
		}
		curves[len(redcosReaders)].Add(snrDB, 100*float64(h.heard)/float64(h.readers[0].sent))
	}
	l.note("(10, 8) at SF7 in white noise.")
	p, err := chart.Lines("ReDCoS (10, 8) at SF7 in white noise, simulated", "SNR, dB", "Frames recovered, %", curves...)
	if err != nil {
		return err
	}
	return l.save("redcos-air.png", p)
}
