package sim

import (
	"math"
	"testing"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/protocol"
)

func TestCapture(t *testing.T) {
	for _, c := range []struct {
		rivalSF, rivalDBm int
		survives          bool
	}{{7, -7, true}, {7, -5, false}, {9, 3, true}, {9, 12, false}} {
		a := newAir(Scenario{GainDB: [][]float64{{-90}, {-90}}}, 0)
		f := a.begin(0, make([]byte, 10), 7, 0)
		a.begin(1, make([]byte, 10), c.rivalSF, c.rivalDBm)
		if a.intact(f, 0, -90) != c.survives {
			t.Errorf("%+v: the opposite", c)
		}
	}
}

// With equal powers there is no capture, and each of N − 1 others must miss a window of two frames.
func TestStarIsPureALOHA(t *testing.T) {
	const nodes = 20
	p := phy.Profile{MaxDBm: 18, PacketBytes: 64, Cycle: 5 * time.Minute}
	s := Scenario{Duration: 72 * time.Hour, BatteryMAh: 1e6, Currents: phy.Currents{SleepMA: 1, ReceiveMA: 1, SendMA: 1}}
	for range nodes {
		s.Nodes = append(s.Nodes, Node{BatteryPercent: 100, Config: protocol.Config{Profile: p, Packets: 1}})
		s.GainDB = append(s.GainDB, append(make([]float64, nodes), -100))
	}
	var delivered, expected float64
	for _, tally := range runStar(s) {
		delivered, expected = delivered+float64(tally.Delivered), expected+float64(tally.Expected)
	}
	if want := math.Pow(1-2*phy.Airtime(12, 64).Seconds()/p.Cycle.Seconds(), nodes-1); math.Abs(delivered/expected-want) > 0.015 {
		t.Errorf("delivered %.3f, want %.3f", delivered/expected, want)
	}
}
