package test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/recovery/dare"
	"github.com/dechirp/dechirp/recovery/ecr"
)

// stack is a choice of codes.
type stack struct {
	dare      *dare.Params
	device    []byte
	unitBytes int
	within    string // redcos, ecr or nothing
	a, b      int
}

// command chooses the codes in the runner.
func (s stack) command() string {
	hasDaRe, p := 0, dare.Params{}
	if s.dare != nil {
		hasDaRe, p = 1, *s.dare
	}
	return fmt.Sprintf("c %d %d %d %d %x %d %d %d\n", hasDaRe, p.Rate, p.Window, s.unitBytes, s.device, map[string]int{"redcos": 1, "ecr": 2}[s.within], s.a, s.b)
}

func (s stack) codec() string {
	var codes []string
	if s.dare != nil {
		codes = append(codes, fmt.Sprintf("dare:%v,%d", s.dare.Rate, s.dare.Window))
	}
	if s.within != "" {
		codes = append(codes, fmt.Sprintf("%s:%d,%d", s.within, s.a, s.b))
	}
	return strings.Join(codes, "+")
}

// random returns the runner's script for so many random units, and those as lines of hex.
func (s stack) random(rng *rand.Rand, count int) (script, units string) {
	script = s.command()
	for i := range count {
		line := fmt.Sprintf("%x\n", testaid.RandomBytes(rng, s.unitBytes))
		script, units = script+fmt.Sprintf("e %d %s", i+1, line), units+line
	}
	return script, units
}

var (
	windows  = []int{0, 1, 2, 4, 8, 16, 32, 64}
	ecrCodes = [][2]int{{6, 4}, {7, 4}, {8, 4}, {9, 4}, {10, 4}, {16, 5}}
)

func TestFirmwareEncodesAsDechirpDoes(t *testing.T) {
	testaid.NeedFirmware(t)
	rng := seeded(1)
	var script, want string
	add := func(s stack, count int) {
		commands, units := s.random(rng, count)
		args := []string{"encode", "--codec", s.codec()}
		if len(s.device) > 0 {
			args = append(args, fmt.Sprintf("--device=%x", s.device))
		}
		script, want = script+commands, want+dechirp(t, units, args...)
	}
	for rate := dare.Rate1of2; rate <= dare.Rate4of5; rate++ {
		fragments, total := rate.Fraction()
		for _, window := range windows {
			if p := (dare.Params{Rate: rate, Window: window}); p.Validate() == nil {
				add(stack{dare: &p, device: testaid.RandomBytes(rng, rng.IntN(9)), unitBytes: fragments * (1 + rng.IntN(3))}, window+3)
			}
		}
		add(stack{dare: &dare.Params{Rate: rate, Window: 4}, unitBytes: 254 / total * fragments}, 6)
	}
	for _, size := range [][2]int{{1, 1}, {1, 250}, {250, 1}, {187, 64}, {10, 4}, {1 + rng.IntN(60), 1 + rng.IntN(30)}} {
		add(stack{within: "redcos", unitBytes: size[0], a: size[0], b: size[1]}, 2)
	}
	for _, pair := range ecrCodes {
		code, _ := ecr.New(pair[0], pair[1])
		s, units := stack{within: "ecr", a: pair[0], b: pair[1]}, ""
		for _, length := range append(rng.Perm(20), code.MaxDataLen()-1) {
			s.unitBytes = length + 1
			commands, unit := s.random(rng, 1)
			script, units = script+commands, units+unit
		}
		want += dechirp(t, units, "encode", "--codec", s.codec())

		s.dare, s.device, s.unitBytes = &dare.Params{Window: 8}, []byte{7}, 1+rng.IntN(70)
		add(s, 10)
	}
	add(stack{dare: &dare.Params{Rate: dare.Rate1of3, Window: 8}, device: []byte{1, 2}, unitBytes: 4, within: "redcos", a: 20, b: 6}, 12)
	everywhere(t, script, want)
}

func TestFirmwareFollowsAnyCounters(t *testing.T) {
	testaid.NeedFirmware(t)
	rng := seeded(2)
	var script, want string
	for i, counter := range []uint32{0, 200, 1<<16 - 20, 1<<31 - 20, math.MaxUint32 - 40, rng.Uint32()} {
		e := dare.Encoder{Params: dare.Params{Rate: dare.Rate(6 - i), Window: windows[7-i%3]}}
		script += stack{dare: &e.Params, unitBytes: 12}.command()
		for n := range 80 {
			unit := testaid.RandomBytes(rng, 12)
			frame, err := e.Encode(counter, unit)
			if err != nil {
				t.Fatal(err)
			}
			script, want = script+fmt.Sprintf("e %d %x\n", counter, unit), want+fmt.Sprintf("%x\n", frame)
			counter += 1 + map[int]uint32{10: 1, 50: 5, 60: 63, 70: 1 << 20}[n]
		}
	}
	everywhere(t, script, want)
}

func TestFirmwareRefusesBadArguments(t *testing.T) {
	testaid.NeedFirmware(t)
	everywhere(t, "a\n", "failures 0\n")
}
