package sim

import (
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
)

const (
	slowestSF = 12
	// demodulators is how many frames a gateway's SX1301 takes at once.
	demodulators = 8
)

// StarWindows is the time that a LoRaWAN node listens after each uplink: a preamble's length in each of
// its two windows, the second at SF12.
func StarWindows(sf int) time.Duration { return 8 * (phy.Symbol(sf) + phy.Symbol(slowestSF)) }

// star is a yardstick for the mesh: every node sends straight to the gateway, at a random moment of each
// cycle and on a random channel.
type star struct {
	channels int
	// adaptive gives each node the SF and power on which ADR would settle. Otherwise it is SF12 at full power.
	adaptive bool
	stream   uint64 // of random numbers
}

var (
	// sf12Star has every node send as the paper's reference node did.
	sf12Star = star{channels: 1, stream: 2}
	// adrStar is a LoRaWAN network as an operator builds it.
	adrStar = star{channels: 8, adaptive: true, stream: 4}
)

// starRun is a star's air and gateway.
type starRun struct {
	star
	air
	Scenario
	receiving int // frames that hold a demodulator
}

func (st star) run(s Scenario) []Tally {
	r, tallies := &starRun{star: st, air: newAir(s, st.stream), Scenario: s}, make([]Tally, len(s.Nodes))
	for i := range s.Nodes {
		r.start(i, &tallies[i])
	}
	r.runUntil(forever)
	return tallies
}

// start works out a node's life and charge, which nothing on the air changes, and sets it sending.
func (r *starRun) start(node int, t *Tally) {
	n, end := r.Nodes[node], r.Duration
	sf, dBm := slowestSF, n.MaxDBm
	if r.adaptive {
		sf, dBm = n.AdaptInStar(float64(n.MaxDBm) + r.GainDB[node][len(r.Nodes)])
	}
	if n.FailAt > 0 && n.FailAt < end {
		end, t.Died = n.FailAt, true
	}

	airtime := phy.Airtime(sf, n.PacketBytes)
	interval := max(n.Cycle/time.Duration(max(1, n.Packets)), airtime+1)
	packetMAs := airtime.Seconds()*r.Currents.SendingMA(dBm) + StarWindows(sf).Seconds()*r.Currents.ReceiveMA
	meanMA := r.Currents.SleepMA + float64(min(1, n.Packets))*packetMAs/interval.Seconds()
	if lifeS := r.chargeMAs(n) / meanMA; lifeS < (end - n.JoinAt).Seconds() {
		end, t.Died = n.JoinAt+time.Duration(lifeS*float64(time.Second)), true
	}
	t.Alive = max(0, end-n.JoinAt)
	t.UsedMAs = meanMA * t.Alive.Seconds()

	payload, next := make([]byte, n.PacketBytes), n.JoinAt
	var send func()
	wait := func() {
		if n.Packets > 0 && next+interval <= end {
			r.post(next+time.Duration(r.rng.Int64N(int64(interval-airtime))), nil, send)
			next += interval
		}
	}
	send = func() {
		t.Expected++
		r.receive(r.beginOn(r.rng.IntN(r.channels), node, payload, sf, dBm), t)
		wait()
	}
	wait()
}

// receive plays the gateway.
func (r *starRun) receive(f *Frame, t *Tally) {
	gateway := len(r.Nodes)
	rssiDBm := r.level(f.Sender, gateway, f.DBm)
	if !detectable(rssiDBm, f.SF) || r.receiving == demodulators {
		return
	}
	r.receiving++
	r.post(f.End, nil, func() {
		r.receiving--
		if r.intact(f, gateway, rssiDBm) {
			t.deliver(f.End - f.Start)
		} else {
			t.Damaged++
		}
	})
}
