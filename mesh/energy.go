package mesh

import (
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/protocol"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/sim"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const hoursPerYear = 365.25 * 24

// budget is where a node's charge goes while nothing fails.
type budget struct {
	dataUA, syncUA, uplinkUA float64
	sendingS                 float64 // in a cycle
}

func (b budget) totalUA() float64 { return b.dataUA + b.syncUA + b.uplinkUA }

// meanUA spreads a current that flows once in a cycle over all of it.
func (s *site) meanUA(milliamps float64, d time.Duration) float64 {
	return 1000 * milliamps * d.Seconds() / s.CycleS
}

func (s *site) energy(microamps, batteryPercent float64) Energy {
	return Energy{rounded(microamps, 2), rounded(s.BatteryMAh*batteryPercent/100/(microamps/1000)/hoursPerYear, 3)}
}

func (s *site) budgets(c *schedule.Cycle, heads []int) []budget {
	p, budgets := s.profile(), slices.Repeat([]budget{{dataUA: s.SleepUA}}, len(s.nodes))
	control := func(bytes int) time.Duration { return phy.Airtime(p.MaxSF, bytes) }
	for v, head := range heads {
		b := &budgets[v]
		send := func(d time.Duration, dBm int) float64 {
			b.sendingS += d.Seconds()
			return s.meanUA(s.currents().SendingMA(dBm), d)
		}
		if !c.Has(head) {
			continue
		} else if head != v {
			reading := phy.ANTAirtime(wire.ReadingHeaderBytes + p.PacketBytes - wire.DataHeaderBytes)
			antUA := s.meanUA(phy.ANTMA, phy.ANTAirtime(wire.PollBytes)+reading*time.Duration(*s.nodes[v].Packets))
			b.dataUA += antUA
			budgets[head].dataUA += antUA
			continue
		}
		r := c.Routes[v]
		airtime := phy.Airtime(r.SF, p.PacketBytes)
		if dataUA := send(airtime*time.Duration(r.Load), r.DBm); v == s.hub {
			b.uplinkUA = dataUA
		} else {
			b.dataUA += dataUA + s.meanUA(s.ReceiveMA, phy.Guard*time.Duration(r.Retries*r.Load)) // it listens for nacks
			budgets[r.Parent].dataUA += s.meanUA(s.ReceiveMA, (phy.Guard/2+airtime)*time.Duration(r.Load))
			b.syncUA += s.meanUA(s.ReceiveMA, p.Slack(p.Cycle)+phy.Guard/2+control(wire.BeaconBytes))
		}
		if c.Turns[v] != schedule.NoTurn {
			b.syncUA += send(control(wire.BeaconBytes), p.MaxDBm)
		}
		period := time.Duration(protocol.InvitePeriod(len(c.Edges[v])))
		b.syncUA += send(control(wire.InviteBytes)/period, p.MaxDBm) + s.meanUA(s.ReceiveMA, phy.Guard/period)
	}
	return budgets
}

// assumedRSSI stands in for that of a link that was listed without one: it has its margin, and 5 dB more.
func (s *site) assumedRSSI(rssiDBm float64) float64 {
	if math.IsNaN(rssiDBm) {
		return phy.FloorDBm(s.SF) + s.MarginDB + 5
	}
	return rssiDBm
}

// directRSSI is each node's at the gateway, at full power. With no positions, a node is taken to be as far
// away as its route is long, each hop's length coming from its RSSI by the path-loss model.
func (s *site) directRSSI(c *schedule.Cycle, heads []int) []float64 {
	levels, hopM := make([]float64, len(s.nodes)), make([]float64, len(c.Routes))
	for v, r := range c.Routes {
		hopM[v] = s.rangeFor(s.assumedRSSI(r.RSSIdBm))
	}
	for v, at := range heads {
		distanceM := 0.0
		if s.placed {
			distanceM = s.nodes[v].Position.distanceM(s.gateway())
		}
		for ; !s.placed && at != s.hub && c.Has(at); at = c.Routes[at].Parent {
			distanceM += hopM[at]
		}
		levels[v] = s.rssiAt(distanceM)
	}
	return levels
}

func (s *site) starPlan(v int, rssiDBm float64) StarPlan {
	p := s.profile()
	sf, dBm := p.AdaptInStar(rssiDBm)
	packetUA := s.meanUA(s.currents().SendingMA(dBm), phy.Airtime(sf, p.PacketBytes)) + s.meanUA(s.ReceiveMA, sim.StarWindows(sf))
	return StarPlan{
		LinkPlan: s.linkPlan(rssiDBm, sf, dBm), Reachable: rssiDBm >= phy.FloorDBm(sf),
		Energy: s.energy(s.SleepUA+packetUA*float64(*s.nodes[v].Packets), s.nodes[v].BatteryPercent),
	}
}
