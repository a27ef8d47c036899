package main

import (
	"encoding/hex"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/replay"
)

func init() {
	experiments = append(experiments, experiment{"repeats/messages", repeatedMessages}, experiment{"repeats/counters", framesThatDiffer})
}

const repeatBytes = 60

// repeatScore is what a run made of a scene's frames, each judged by what was sent at its time.
type repeatScore struct {
	messages, combined, wrong, wrongCombined int
	cpuS                                     float64
}

func (s *repeatScore) add(sent []replay.Transmission, o outcome) {
	read := map[int]bool{}
	for _, r := range o.records {
		i := slices.IndexFunc(sent, func(t replay.Transmission) bool { return math.Abs(t.TimeS-r.TimeS) < (t.EndS()-t.TimeS)/2 })
		if r.CRC != chirp.CRCOK {
			continue
		}
		combined := r.Combination != nil && r.Combined
		if combined {
			s.combined++
		}
		if i >= 0 && r.Payload == hex.EncodeToString(sent[i].Payload) {
			read[i/airsim.RepeatCopies] = true
		} else if s.wrong++; combined {
			s.wrongCombined++
		}
	}
	s.messages, s.cpuS = s.messages+len(read), s.cpuS+o.cpuS
}

type varying func(d airsim.Dice, t *replay.Transmission, copyNumber int)

// repeatScenes runs scenes of 100 messages, with each set of flags.
func (l *lab) repeatScenes(scenes int, snrDB float64, vary func() varying, flags ...[]string) ([]repeatScore, error) {
	scores := make([]repeatScore, len(flags))
	for range scenes {
		air := airsim.Repeats(l.nextSeed(), 100, repeatBytes, snrDB, vary())
		path, err := l.writeScene("scene.cf32", air.Scene)
		if err != nil {
			return nil, err
		}
		for i := range flags {
			o, err := l.ours.run(path, nil, append(blind(air.Scene), flags[i]...))
			if err != nil {
				return nil, err
			}
			scores[i].add(air.Frames, o)
		}
	}
	return scores, nil
}

// counting gives all messages the first one's bytes but one, which counts them or, with eachCopy, their copies.
func counting(at int, eachCopy bool) func() varying {
	return func() varying {
		var last []byte
		return func(_ airsim.Dice, t *replay.Transmission, copyNumber int) {
			if copy(t.Payload, last); eachCopy || copyNumber == 0 {
				t.Payload[at]++
			}
			last = t.Payload
		}
	}
}

func repeatedMessages(l *lab) error {
	l.heading("Copies", "SNR, dB", "Messages", "Read", "With --repeats=false", "Wrong payloads, combined and not", "CPU time over that without")
	for _, c := range []struct {
		name  string
		snrDB float64
		vary  func() varying
	}{
		{"identical", -13.5, func() varying { return nil }},
		{"relayed", -13.5, func() varying { return airsim.Relay }},
		{"identical, of messages that differ in a counter", -13.5, counting(3, false)},
		{"identical", -14.5, func() varying { return nil }},
	} {
		s, err := l.repeatScenes(l.count(5), c.snrDB, c.vary, nil, []string{"--repeats=false"})
		if err != nil {
			return err
		}
		sent := 100 * l.count(5)
		l.row("%s | %g | %d | %s | %s | %d, %d | %.1f", c.name, c.snrDB, sent, percent(s[0].messages, sent), percent(s[1].messages, sent), s[0].wrongCombined, s[0].wrong-s[0].wrongCombined, s[0].cpuS/s[1].cpuS)
	}
	l.note("")
	return nil
}

func framesThatDiffer(l *lab) error {
	l.heading("The counter's byte", "SNR, dB", "Frames", "Combined", "Wrong payloads among those", "Other wrong payloads")
	for _, at := range []int{0, repeatBytes / 2, repeatBytes - 2, repeatBytes - 1} {
		for _, snrDB := range []float64{-13.5, -12.5} {
			s, err := l.repeatScenes(l.count(5), snrDB, counting(at, true), []string{"--sf", "7", "--bw", "125k", "--freq", "867.95M,868.1M,868.25M"})
			if err != nil {
				return err
			}
			l.row("%d | %g | %d | %d | %d | %d", at, snrDB, 100*airsim.RepeatCopies*l.count(5), s[0].combined, s[0].wrongCombined, s[0].wrong-s[0].wrongCombined)
		}
	}
	l.note("")
	return nil
}
