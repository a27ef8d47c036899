package sim

import (
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
)

const starSF = 12

// StarWindows is the time that a LoRaWAN node listens after each uplink: a preamble's length in each of
// its two windows, the second at SF12.
func StarWindows(sf int) time.Duration { return 8 * (phy.Symbol(sf) + phy.Symbol(12)) }

// runStar is the paper's yardstick: every node sends straight to the gateway, on one channel, at SF12 and
// full power, at a random moment of each cycle.
func runStar(s Scenario) []Tally {
	a, tallies, gateway := newAir(s, 2), make([]Tally, len(s.Nodes)), len(s.Nodes)
	for i, n := range s.Nodes {
		t, payload, end := &tallies[i], make([]byte, n.PacketBytes), s.Duration
		airtime := phy.Airtime(starSF, n.PacketBytes)
		if n.FailAt > 0 && n.FailAt < end {
			end, t.Died = n.FailAt, true
		}
		interval := max(n.Cycle/time.Duration(max(1, n.Packets)), airtime+1)
		packetMAs := airtime.Seconds()*s.Currents.SendingMA(n.MaxDBm) + StarWindows(starSF).Seconds()*s.Currents.ReceiveMA
		meanMA := s.Currents.SleepMA + float64(min(1, n.Packets))*packetMAs/interval.Seconds()
		if lifeS := s.chargeMAs(n) / meanMA; lifeS < (end - n.JoinAt).Seconds() {
			end, t.Died = n.JoinAt+time.Duration(lifeS*float64(time.Second)), true
		}
		t.Alive = max(0, end-n.JoinAt)
		t.UsedMAs = meanMA * t.Alive.Seconds()

		var plan func(from time.Duration)
		plan = func(from time.Duration) {
			if n.Packets == 0 || from+interval > end {
				return
			}
			a.post(from+time.Duration(a.rng.Int64N(int64(interval-airtime))), nil, func() {
				t.Expected++
				f, rssiDBm := a.begin(i, payload, starSF, n.MaxDBm), a.level(i, gateway, n.MaxDBm)
				a.post(f.End, nil, func() {
					switch {
					case !detectable(rssiDBm, starSF):
					case a.intact(f, gateway, rssiDBm):
						t.deliver(airtime)
					default:
						t.Damaged++
					}
				})
				plan(from + interval)
			})
		}
		plan(n.JoinAt)
	}
	a.runUntil(forever)
	return tallies
}
