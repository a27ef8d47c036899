package sim

import (
	"math"
	"testing"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/protocol"
)

// With equal powers there is no capture, and each of N − 1 others must miss a window of two frames on the channel.
func TestStarsArePureALOHA(t *testing.T) {
	const nodes = 20
	for _, c := range []struct {
		star
		rssiDBm float64
		cycle   time.Duration
		sf      int
	}{{sf12Star, -82, 5 * time.Minute, 12}, {adrStar, -82, 3 * time.Second, 7}, {adrStar, -119, 10 * time.Second, 9}} {
		p := phy.Profile{MaxDBm: 18, MarginDB: 5, PacketBytes: 64, Cycle: c.cycle}
		s := Scenario{Duration: 800 * c.cycle, BatteryMAh: 1e6, Currents: phy.Currents{SleepMA: 1, ReceiveMA: 1, SendMA: 1}}
		for range nodes {
			s.Nodes = append(s.Nodes, Node{BatteryPercent: 100, Config: protocol.Config{Profile: p, Packets: 1}})
			s.GainDB = append(s.GainDB, append(make([]float64, nodes), c.rssiDBm-18))
		}
		var delivered, expected float64
		for _, tally := range c.run(s) {
			delivered, expected = delivered+float64(tally.Delivered), expected+float64(tally.Expected)
		}
		want := math.Pow(1-2*phy.Airtime(c.sf, 64).Seconds()/c.cycle.Seconds()/float64(c.channels), nodes-1)
		if math.Abs(delivered/expected-want) > 0.015 {
			t.Errorf("%+v: delivered %.3f, want %.3f", c, delivered/expected, want)
		}
	}
}
