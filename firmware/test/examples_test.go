package test

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
)

func flashBytes(t *testing.T, image string) int64 {
	t.Helper()
	info, err := os.Stat(built(image))
	if err != nil {
		t.Fatal(err)
	}
	return info.Size()
}

// The sizes are of whole programs, with the C runtime, the buffers and the deepest stack.
func TestFirmwareSendersFitAnATmega328P(t *testing.T) {
	testaid.NeedFirmware(t)
	for _, c := range []struct {
		code               string
		maxFlash, maxBytes int64
	}{{"dare", 2048, 512}, {"redcos", 2048, 512}, {"ecr", 2048, 512}, {"lorabee", 6144, 1024}} {
		var ram int64
		_, said := run(t, "", built("run/fit-"+c.code))
		_, err := fmt.Sscanf(said, "ram_bytes %d", &ram)
		flash := flashBytes(t, "uno/fit-"+c.code+".bin")
		t.Logf("%s: %d bytes of flash and %d of RAM", c.code, flash, ram)
		if err != nil || flash > c.maxFlash || ram > c.maxBytes {
			t.Errorf("%s does not fit; %v", c.code, err)
		}
	}
}

func TestFirmwareSketchesSendWhatDechirpDoes(t *testing.T) {
	testaid.NeedFirmware(t)
	got, _ := run(t, "", built("run/DaReSensor"))
	units := "00010002000300040005\n0006000700080009000a\n000b000c000d000e000f\n"
	sameLines(t, "DaReSensor", got, "freq_khz 868100\nbw_khz 125\nsf 7\ncr 5\n"+dechirp(t, units, "encode", "--codec", "dare:1/2,32", "--device", "2a"))

	got, _ = run(t, "", built("run/LoRaBeeSender"))
	payloads := dechirp(t, "", "lorabee", "send", "--codebook", built("dense/codebook.json"), "--attempts", "2", "--text", "valve 7: close")
	sameLines(t, "LoRaBeeSender", got, "freq_khz 915400\nbw_khz 250\nsf 7\ncr 5\npreamble 8\ncrc 0\nldro 0\n"+strings.Repeat(payloads, 3))
}

// The example's main loop decodes while a timer's interrupt gives it readings at their true pace.
func TestFirmwareNodeKeepsUp(t *testing.T) {
	testaid.NeedFirmware(t)
	for mode, length := range map[string]int{"paper": 8, "dense": 256} {
		rng := seeded(20)
		messages := fmt.Sprintf("%x\n%x\n", testaid.RandomBytes(rng, length), testaid.RandomBytes(rng, 1))
		air := dechirp(t, messages, "lorabee", "send", "--codebook", built(mode+"/codebook.json"), "-o", "-", "--format", "cs8", "--snr", "10")
		trace := dechirp(t, air, "rss", "-", "--format", "cs8", "--rate", "2M", "--channel-freq", "0", "--reading-noise", "1")
		var readings []byte
		for _, row := range strings.Fields(trace)[1:] {
			dBm, err := strconv.Atoi(row[strings.IndexByte(row, ',')+1:])
			if err != nil {
				t.Fatal(err)
			}
			readings = append(readings, byte(dBm))
		}
		got, _ := run(t, fmt.Sprintf("%x", readings), built("run/node-"+mode))
		sameLines(t, mode, got, messages)

		flash := flashBytes(t, mode+"/node.bin")
		t.Logf("the node in %s mode: %d bytes of flash", mode, flash)
		if flash > 24<<10 {
			t.Errorf("the node does not fit in %s mode", mode)
		}
	}
}

// A loop of known length shows that the Cortex-M3's timer counts instructions.
func TestFirmwareCountsInstructions(t *testing.T) {
	testaid.NeedFirmware(t)
	var counted int
	out, _ := run(t, "i\n", built("run/m3"))
	if _, err := fmt.Sscanf(out, "#known_work %d", &counted); err != nil || counted < 200_000 || counted > 200_020 {
		t.Errorf("200,000 instructions count as %d; %v", counted, err)
	}
}
