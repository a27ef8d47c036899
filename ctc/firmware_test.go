package ctc

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/rss"
)

func dense(sf int, bandwidthHz float64, bits int) *Codebook {
	return &Codebook{Version: codebookVersion, Mode: Dense, Config: Config{sf, bandwidthHz, "4/5", false}, GapS: paperGapS, RateHz: 43.2e3, Bits: bits}
}

func only(c Config) func(Config) bool { return func(other Config) bool { return other == c } }

func TestFirmwareSendsTheSamePayloads(t *testing.T) {
	testaid.NeedFirmware(t)
	rng := seeded(20)
	same := func(machines []string, b *Codebook, length, attempts int) ran {
		message := testaid.RandomBytes(rng, length)
		r := runC(t, machines, b, fmt.Sprintf("m %d %x", attempts, message))
		if !slices.EqualFunc(r.lines, payloadsOf(t, b, attempts, message), bytes.Equal) {
			t.Errorf("%s mode at %v with %d bits: %d bytes give other payloads; %v", b.Mode, b.Config, b.Bits, length, r.numbers)
		}
		return r
	}
	for sf := 7; sf <= 10; sf++ {
		for bits := 1; bits <= maxDenseBits; bits++ {
			same(allMachines[:1+bits/4], dense(sf, 250e3, bits), 1+rng.IntN(4<<(10-sf)), 1+rng.IntN(2))
		}
	}
	same(allMachines, dense(8, 250e3, 4), 3, 1)
	same(quickMachines, dense(7, 250e3, 1), 1000, 1)        // with several parities
	same(hostAlone, dense(7, 250e3, 4), 2*112-sealBytes, 1) // the fullest packets
	t.Logf("the longest dense payload takes an AVR %d cycles", same(allMachines, dense(7, 250e3, 3), 78, 1).numbers["payload_work"])

	b := planned(t, Options{Mode: Paper})
	same(hostAlone, b, 1<<16-1, 1)
	for ; b.Bits > 0; b.Bits -= 2 {
		b.Signatures = b.Signatures[:1<<b.Bits]
		same(allMachines, b, 1+rng.IntN(40), 1+rng.IntN(MaxAttempts))
	}
}

func TestFirmwareNodeReadsTheCommandsTraces(t *testing.T) {
	testaid.NeedFirmware(t)
	dechirp := func(stdin []byte, args ...string) []byte {
		cmd := exec.Command(os.Getenv("DECHIRP"), args...)
		cmd.Stdin = bytes.NewReader(stdin)
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("%q: %v", args, err)
		}
		return out
	}
	for _, mode := range []Mode{Paper, Dense} {
		b, path := planned(t, Options{Mode: mode}), filepath.Join(os.Getenv("FIRMWARE_BUILD"), string(mode), "codebook.json")
		traceOf := func(message []byte) rss.Trace {
			air := dechirp(nil, "lorabee", "send", "--codebook", path, "-o", "-", "--format", "cs8", "--snr", "10", fmt.Sprintf("%x", message))
			csv := dechirp(air, "rss", "-", "--format", "cs8", "--rate", "2M", "--channel-freq", "0", "--reading-noise", "1")
			trace, err := rss.ReadCSV(bytes.NewReader(csv), 43.2e3)
			if err != nil {
				t.Fatal(err)
			}
			return trace
		}
		short := testaid.RandomBytes(seeded(21), map[Mode]int{Paper: 1, Dense: 30}[mode])
		if r := runC(t, allMachines, b, nodeCommand(b, traceOf(short), 50)); len(r.lines) != 1 || !bytes.Equal(r.lines[0], short) {
			t.Errorf("%s mode: got %x", mode, r.lines)
		}

		longest := testaid.RandomBytes(seeded(22), 256)
		r := nodeDelivers(t, b, traceOf(longest), longest)
		t.Logf("%s mode on a Cortex-M3: %v", mode, r.numbers)
		if ram := r.numbers["node_bytes"] + r.numbers["stack_bytes"]; ram > 12<<10 || r.numbers["stack_bytes"] == 0 {
			t.Errorf("the node takes %d bytes of RAM", ram)
		}
	}
}

// eachModeInC runs a test for each mode, beside the other tests.
func eachModeInC(t *testing.T, test func(t *testing.T, b *Codebook)) {
	testaid.NeedFirmware(t)
	eachMode(t, test)
}

func TestFirmwareNodeHoldsOnOtherRadios(t *testing.T) {
	eachModeInC(t, func(t *testing.T, b *Codebook) {
		most := 0
		for i, r := range radios {
			t.Run(r.name, func(t *testing.T) {
				rng := seeded(200 + uint64(i))
				message := testaid.RandomBytes(rng, map[Mode]int{Paper: 30, Dense: 256}[b.Mode])
				trace := r.carry(b, payloadsOf(t, b, 1, message), map[Mode]int{Paper: 3, Dense: -1}[b.Mode], rng)
				most = max(most, nodeDelivers(t, b, trace, message).numbers["reading_work"])
			})
		}
		t.Logf("at most %d instructions a reading", most)
	})
}

func TestFirmwareNodeTakesOtherCodebooks(t *testing.T) {
	testaid.NeedFirmware(t)
	books := []*Codebook{dense(7, 500e3, 2), dense(7, 125e3, 4), dense(8, 500e3, 3), dense(9, 125e3, 4), dense(10, 500e3, 1)}
	for _, c := range []Config{{7, 250e3, "4/5", false}, {7, 125e3, "4/8", true}, {10, 250e3, "4/5", true}, {12, 500e3, "4/6", false}} {
		variation := max(paperVariation, math.Ceil(c.chirpS()*43.2e3/24)) // as the node needs it
		books = append(books, planned(t, Options{Mode: Paper, Allow: only(c), Variation: variation}))
	}
	for i, b := range books {
		t.Run(fmt.Sprint(b.Mode, " ", b.Config), func(t *testing.T) {
			rng := seeded(300 + uint64(i))
			message := testaid.RandomBytes(rng, map[Mode]int{Paper: 2, Dense: 100}[b.Mode])
			t.Logf("%s mode at %v, %d bits: %d instructions a reading", b.Mode, b.Config, b.Bits,
				nodeDelivers(t, b, plain.carry(b, payloadsOf(t, b, 1, message), 0, rng), message).numbers["reading_work"])
		})
	}
}

func TestFirmwareNodeSurvivesLossAndOtherTraffic(t *testing.T) {
	eachModeInC(t, func(t *testing.T, b *Codebook) {
		rng := seeded(23)
		message, next := testaid.RandomBytes(rng, map[Mode]int{Paper: 12, Dense: 200}[b.Mode]), []byte{0}
		first, second := payloadsOf(t, b, 1, message), payloadsOf(t, b, 1, next)
		middle := len(first) / 2
		carries := func(name string, payloads [][]byte, want ...[]byte) {
			t.Run(name, func(t *testing.T) { hostDelivers(t, b, plain.carry(b, payloads, 3, rng), want...) })
		}
		carries("in a row", slices.Concat(second, second, payloadsOf(t, b, 2, next, next), first), next, next, next, next, message)
		carries("unheard", slices.Concat(first[:middle], [][]byte{nil}, first[middle+1:], second), next)
		carries("no start", slices.Concat(first[middle:], second), next)
		carries("no end", slices.Concat(first[:middle+1], second), next)
		for _, attempts := range []int{2, 3, MaxAttempts} {
			payloads := payloadsOf(t, b, attempts, message[:len(message)/2])
			for i := attempts; i < len(payloads); i += attempts {
				for range (attempts + 1) / 2 {
					payloads[i+rng.IntN(attempts)] = nil
				}
			}
			carries(fmt.Sprint(attempts, " attempts"), payloads, message[:len(message)/2])
		}

		packets, lateS := plain.schedule(b, slices.Insert(first, 2, []byte("from another LoRa network")), 3, rng), 0.0
		for i := range packets {
			lateS += 0.04 * rng.Float64()
			packets[i].startS, packets[i].endS = packets[i].startS+lateS, packets[i].endS+lateS
		}
		hostDelivers(t, b, plain.hear(b, packets, rng), message)

		packets = plain.schedule(b, slices.Concat(first[:1], second), 3, rng)
		packets[0].endS -= (packets[0].endS - packets[0].startS) / 3 // the sender is cut off, and starts anew
		early := packets[1].startS - packets[0].endS - b.GapS
		for i := range packets[1:] {
			packets[1+i].startS, packets[1+i].endS = packets[1+i].startS-early, packets[1+i].endS-early
		}
		hostDelivers(t, b, plain.hear(b, packets, rng), next)
	})
}

func TestFirmwareNodeMendsDensePackets(t *testing.T) {
	testaid.NeedFirmware(t)
	rng, b := seeded(24), dense(7, 250e3, 3)
	message := testaid.RandomBytes(rng, 230)
	cover := func(trace rss.Trace, fromS, lengthS, dBm float64) {
		for k := range int(lengthS * trace.RateHz) {
			trace.DBm[int(fromS*trace.RateHz)+k] = float32(dBm + rng.NormFloat64())
		}
	}
	packets := plain.schedule(b, payloadsOf(t, b, 1, message), -1, rng)
	trace := plain.hear(b, packets, rng)
	for i, p := range packets { // a 64-byte 802.15.4 frame over each, or a fade as long
		cover(trace, p.startS+0.012+0.15*rng.Float64(), 0.014, []float64{-20, -75}[i%2])
	}
	nodeDelivers(t, b, trace, message)

	packets = plain.schedule(b, payloadsOf(t, b, 2, message), -1, rng)
	trace = plain.hear(b, packets, rng)
	for i, p := range packets { // neither attempt is enough alone
		cover(trace, p.startS+0.02+0.08*float64(i%2), 0.07, -20)
	}
	nodeDelivers(t, b, trace, message)

	trace = plain.carry(b, payloadsOf(t, b, 1, message), -1, rng)
	for i := range trace.DBm { // slow fading, by 4 dB either way at 3 Hz
		trace.DBm[i] += float32(4 * math.Sin(2*math.Pi*3*float64(i)/trace.RateHz))
	}
	nodeDelivers(t, b, trace, message)

	b = dense(10, 500e3, 1) // whose segments are so short that a message has a parity
	payloads := payloadsOf(t, b, 1, message)
	payloads[5] = nil
	slower := plain
	slower.rateHz /= 4 // which still puts 22 readings in a chirp
	hostDelivers(t, b, slower.carry(b, payloads, -1, rng), message)
}

func TestFirmwareNodeGivesNoWrongMessage(t *testing.T) {
	eachModeInC(t, func(t *testing.T, b *Codebook) {
		rng := seeded(25)
		// A message whose header and packets hold, and whose CRC-32 does not.
		message := testaid.RandomBytes(rng, map[Mode]int{Paper: 10, Dense: 150}[b.Mode])
		payloads := payloadsOf(t, b, 1, message)
		if b.Mode == Paper {
			payloads[8] = payloads[0]
		} else {
			c, crc := b.cut(len(message)), sealed(message)[len(message):]
			l := label{len(message), 1, int(crc[2]&1)<<8 | int(crc[3])}
			payloads[0] = b.densePayload(append(l.header(0), make([]byte, c.bytes)...), c.blocks)
		}
		if r := nodeDelivers(t, b, plain.carry(b, payloads, 3, rng)); r.numbers["packets"] != len(payloads) {
			t.Errorf("heard %d of %d packets", r.numbers["packets"], len(payloads))
		}

		tooLong := payloadsOf(t, b, 1, testaid.RandomBytes(rng, 257))
		if r := nodeDelivers(t, b, plain.carry(b, tooLong[:min(len(tooLong), 8)], 3, rng)); r.numbers["too_long"] == 0 {
			t.Error("a message that is too long was not counted")
		}

		var foreign [][]byte
		for range 20 {
			foreign = append(foreign, testaid.RandomBytes(rng, 2+rng.IntN(100)))
		}
		t.Logf("other LoRa traffic: %v", nodeDelivers(t, b, plain.carry(b, foreign, 3, rng)).numbers)
		quiet := rss.Trace{RateHz: plain.rateHz}
		for range 50_000 {
			quiet.DBm = append(quiet.DBm, float32(-100+rng.NormFloat64()))
		}
		t.Logf("noise: %v", nodeDelivers(t, b, quiet).numbers)

		// Readings from one end of their range to the other, for the sanitizers.
		wild := plain.carry(b, payloadsOf(t, b, 1, message, message), 3, rng)
		for i, dBm := range wild.DBm {
			if wild.DBm[i] = 20 * (dBm + 55); rng.IntN(len(wild.DBm)) < i/3 {
				wild.DBm[i] = float32(255*rng.IntN(2) - 128)
			}
		}
		for _, got := range runC(t, quickMachines, b, nodeCommand(b, wild, 100)).lines {
			if !bytes.Equal(got, message) {
				t.Errorf("wild readings gave %x", got)
			}
		}
	})
}

func TestFirmwareNodeMayBePolledLate(t *testing.T) {
	eachModeInC(t, func(t *testing.T, b *Codebook) {
		rng := seeded(26)
		message := testaid.RandomBytes(rng, map[Mode]int{Paper: 10, Dense: 200}[b.Mode])
		trace := plain.carry(b, payloadsOf(t, b, 1, message), 3, rng)
		if r := runC(t, hostAlone, b, nodeCommand(b, trace, 1000)); len(r.lines) != 1 || r.numbers["overruns"] != 0 {
			t.Errorf("polled in time: %x, %v", r.lines, r.numbers)
		}
		if r := runC(t, hostAlone, b, nodeCommand(b, trace, 5000)); len(r.lines) != 0 || r.numbers["overruns"] == 0 {
			t.Errorf("polled too late: %x, %v", r.lines, r.numbers)
		}
	})
}

// The SNRs span the Go receiver's threshold, and the node gets 2 dB more.
func TestFirmwareNodeIsWithin2DBOfGo(t *testing.T) {
	eachModeInC(t, func(t *testing.T, b *Codebook) {
		rng, byGo, byNode, sent := seeded(27), 0, 0, 0
		for _, r := range []radio{radios[0], radios[2], radios[4]} {
			for snrDB := 0.0; snrDB <= 4; snrDB++ {
				message := testaid.RandomBytes(rng, map[Mode]int{Paper: 8, Dense: 78}[b.Mode])
				payloads := payloadsOf(t, b, 1, message)
				r.snrDB = snrDB
				packets := r.carry(b, payloads, 3, rng).Packets(b.chirpS())
				assembler := b.newAssembler(Likeliest)
				byGo += countWhole(append(assembler.add(packets), assembler.end()...))
				r.snrDB += 2
				found := runC(t, hostAlone, b, nodeCommand(b, r.carry(b, payloads, 3, rng), 100)).lines
				if len(found) > 0 && !slices.EqualFunc(found, [][]byte{message}, bytes.Equal) {
					t.Errorf("got %x, want %x", found, message)
				}
				byNode, sent = byNode+len(found), sent+1
			}
		}
		if byNode < byGo || byGo == 0 || byGo == sent {
			t.Errorf("of %d messages, Go got %d and the node %d", sent, byGo, byNode)
		}
	})
}
