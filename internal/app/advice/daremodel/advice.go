package daremodel

import (
	"cmp"
	"fmt"

	"github.com/dechirp/dechirp/recovery/dare"
)

// Option is a setting and what it would have done. Its keys, and those of Advice, are promised to users.
type Option struct {
	Codec        string  `json:"codec"`
	Rate         string  `json:"rate"`
	Window       int     `json:"window"`
	Recovery     float64 `json:"recovery"`
	DelayFrames  float64 `json:"delay_frames"`
	PayloadBytes int     `json:"payload_bytes"`
	AirtimeS     float64 `json:"airtime_s"`
	EnergyJ      float64 `json:"energy_j"`
}

// Advice holds the cheapest option that reaches the target, or else the one that comes closest.
type Advice struct {
	Option
	Target      float64  `json:"target"`
	Reached     bool     `json:"reached"`
	Sent        int64    `json:"frames_sent"`
	Received    int64    `json:"frames_received"`
	BeyondReach int64    `json:"frames_beyond_reach"`
	Loss        float64  `json:"loss"`
	Sessions    int      `json:"sessions"`
	Hurst       *float64 `json:"hurst"`
	Options     []Option `json:"options"`
	// TooLong counts the rates that are left out, because their payload is over MaxPayloadBytes.
	TooLong         int `json:"rates_too_long"`
	MaxPayloadBytes int `json:"max_payload_bytes"`
}

// Goal is what a device's owner wants of DaRe.
type Goal struct {
	// Target is the share of the data that must arrive.
	Target float64
	// UnitBytes and SF set the airtime and the energy.
	UnitBytes, SF int
	// Fragments allows rates above 1/2.
	Fragments bool
}

// maxPayloadBytes is the limit of EU868 for an application's payload.
func maxPayloadBytes(sf int) int { return cmp.Or(map[int]int{9: 115, 10: 51, 11: 51, 12: 51}[sf], 242) }

// MaxPayloadBytesUS is that of US915, which has no SF over 10 at 125 kHz.
func MaxPayloadBytesUS(sf int) int { return cmp.Or(map[int]int{8: 125, 9: 53, 10: 11}[sf], 242) }

// Advise replays a trace's losses with every setting. The cheapest has the least airtime, then the smallest window.
func Advise(goal Goal, trace Trace) (Advice, error) {
	a := Advice{Target: goal.Target, Sessions: len(trace), MaxPayloadBytes: maxPayloadBytes(goal.SF)}
	a.Received, a.Sent, a.BeyondReach = trace.Counts()
	a.Loss = float64(a.Sent-a.Received) / float64(a.Sent)
	if h, ok := Hurst(trace.Pattern()); ok {
		a.Hurst = &h
	}
	cost, err := Uplink(goal.SF, goal.UnitBytes)
	if err != nil {
		return a, err
	}
	a.Options = []Option{{"none", "1", 0, float64(a.Received) / float64(a.Sent), 0, goal.UnitBytes, cost.AirtimeS, cost.EnergyJ}}
	for _, rate := range Rates(goal.Fragments) {
		fragments, total := rate.Fraction()
		payloadBytes := 1 + (goal.UnitBytes+fragments-1)/fragments*total // padded to whole fragments
		if payloadBytes > a.MaxPayloadBytes {
			a.TooLong++
			continue
		}
		if cost, err = Uplink(goal.SF, payloadBytes); err != nil {
			return a, err
		}
		for _, window := range Windows {
			o := Option{fmt.Sprintf("dare:%v,%d", rate, window), rate.String(), window, 0, 0, payloadBytes, cost.AirtimeS, cost.EnergyJ}
			if o.Recovery, o.DelayFrames, err = trace.Replay(dare.Params{Rate: rate, Window: window}); err != nil {
				return a, err
			}
			a.Options = append(a.Options, o)
		}
	}
	for _, o := range a.Options {
		reaches := o.Recovery >= goal.Target-1e-12
		if !a.Reached && o.Recovery > a.Recovery || reaches && o.PayloadBytes < a.PayloadBytes {
			a.Option, a.Reached = o, reaches
		}
	}
	return a, nil
}
