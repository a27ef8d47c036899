package protocol

import (
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// smoothing is the weight of the latest beacon in the estimates of the link's RSSI and the clock's rate.
const smoothing = 1.0 / 8

// detourLingers is time for hellos to cross some ten hops.
const detourLingers = 4

// InvitePeriod is the number of cycles between a node's invitations: longer in a crowd, where many invite.
func InvitePeriod(neighbours int) int { return max(4, neighbours/2) }

// BeaconDelay is the random wait that a beacon reports.
func BeaconDelay(p *wire.Beacon, sf int) time.Duration {
	return phy.Symbol(sf) * time.Duration(p.Delay) / 256
}

// duty is the data and sleep phases: a node keeping to its part of the schedule.
type duty struct {
	*Node
	wire.Duties
	actions      []wire.Action
	invitePeriod int
	began        time.Duration

	cycle      int
	awaiting   bool // the parent's beacon
	beacons    int  // heard under this schedule
	missed     int  // in a row
	rssiDBm    float64
	queue      []*wire.Data
	turn       int
	hop        hopState
	wantsSetup bool
}

func (n *Node) run(duties wire.Duties, actions []wire.Action, neighbours int) {
	n.enter(running)
	n.board.Sleep()
	n.searches = 0
	now := n.board.Now()
	n.duty = &duty{
		Node: n, Duties: duties, actions: actions, invitePeriod: InvitePeriod(neighbours),
		began: now, rssiDBm: -float64(duties.Loss),
	}
	n.duty.sleepUntil(n.grid.cycleAt(now+schedule.Lead) + 1)
}

// into is the local time some way into this cycle, allowing for the clock's rate.
func (d *duty) into(offset time.Duration) time.Duration {
	return d.grid.startOf(d.cycle) + d.onOwnClock(offset)
}

func ms(count uint32) time.Duration { return time.Duration(count) * time.Millisecond }

func (d *duty) sleepUntil(cycle int) {
	d.cycle, d.queue, d.turn = cycle, d.queue[:0], 0
	if d.cluster != nil {
		d.at(d.into(-schedule.Lead), func() { d.cluster.poll(uint16(cycle)) })
	}
	if d.Hub {
		d.at(d.into(0), func() { d.work(&wire.Beacon{Reset: d.hub.judge(d)}) })
		return
	}
	if d.freeRuns {
		d.at(d.into(0), func() { d.work(&wire.Beacon{}) })
		return
	}
	turn := d.into(ms(d.ParentTurnMS))
	slack := d.Slack(turn - d.grid.start)
	window := 2*slack + phy.Guard + phy.Symbol(d.MaxSF)
	d.at(turn-slack, func() {
		d.awaiting = true
		d.board.Listen(d.MaxSF, 0) // a wide window may catch the turn before the parent's too
	})
	d.at(turn-slack+window+phy.Airtime(d.MaxSF, wire.BeaconBytes)+time.Microsecond, func() {
		if d.awaiting && d.cycle == cycle {
			d.missBeacon()
		}
	})
}

// hearBeacon sets the clock by Eq. 4: the parent's turn began T_beacon + T_node + T_delay ago, where
// T_node is half the guard.
func (d *duty) hearBeacon(p *wire.Beacon, rssiDBm float64) {
	past := phy.Airtime(d.MaxSF, wire.BeaconBytes) + phy.Guard/2 + BeaconDelay(p, d.MaxSF)
	late := d.board.Now() - past - d.into(ms(d.ParentTurnMS))
	start, period := d.grid.startOf(d.cycle)+late, d.grid.period
	if d.beacons > 0 {
		d.rateCount++
		d.noteBeacons(d.missed)
		period += time.Duration(max(smoothing, 1/float64(d.rateCount)) * float64(late) / float64(d.cycle-d.grid.number))
		period = min(max(period, d.Cycle-d.Slack(d.Cycle)), d.Cycle+d.Slack(d.Cycle))
	}
	d.grid = grid{number: d.cycle, start: start, period: period}
	// The beacon comes at full power over the same path, so it tells the power that the link needs.
	d.rssiDBm += smoothing * (rssiDBm - d.rssiDBm)
	d.board.Sleep()
	d.awaiting, d.missed = false, 0
	d.beacons++
	d.work(&wire.Beacon{Reset: p.Reset, Hops: min(p.Hops, 254) + 1})
}

func (d *duty) missBeacon() {
	d.board.Sleep()
	d.awaiting = false
	d.missed++
	// Before the first beacon, the hub may still be serving other branches.
	if d.parentIsGone() && (d.beacons > 0 || d.board.Now()-d.began > d.patience()) {
		d.grid.period, d.rateCount = d.Cycle, 0 // a wrong rate may be why
		d.search()
		return
	}
	d.work(nil)
}

// work sets up the rest of the cycle, with the beacon to pass on, if one came.
func (d *duty) work(beacon *wire.Beacon) {
	if beacon != nil && d.TurnMS != wire.Never {
		beacon.Source, beacon.Delay = d.Address, uint8(d.rng.IntN(256))
		d.at(d.into(ms(d.TurnMS)+phy.Guard/2+BeaconDelay(beacon, d.MaxSF)), func() { d.broadcast(beacon) })
	}
	// Without a beacon, the clock is good enough only once its rate is known.
	if beacon != nil || d.beacons > 0 && d.rateCount > 0 {
		for i := range d.Packets {
			reading := make([]byte, d.PacketBytes-wire.DataHeaderBytes)
			d.board.Sense(reading)
			d.queue = append(d.queue, &wire.Data{Origin: d.Address, Cycle: uint16(d.cycle), Index: uint8(i), Reading: reading})
		}
		d.step(0)
	}
	joinLength := schedule.JoinLength(d.Profile)
	if beacon != nil && (d.Hub || len(d.actions) > 0) && (d.cycle+int(d.Address))%d.invitePeriod == 0 {
		d.at(d.into(ms(d.JoinMS)+phy.Guard/2+joinLength/schedule.InviteSlots*time.Duration(d.rng.IntN(schedule.InviteSlots))), d.invite)
	}
	d.at(d.into(ms(d.JoinMS)+joinLength), func() { d.finish(beacon) })
}

// step waits for one of the node's slots, and then for the next.
func (d *duty) step(i int) {
	if i == len(d.actions) {
		return
	}
	a := d.actions[i]
	if a.Retries() > 0 {
		d.retry(i, 1)
		return
	}
	start, sf, sends := ms(a.StartMS), a.SF(), a.Sends()
	if sends {
		start += phy.Guard / 2
	}
	d.at(d.into(start), func() {
		d.hop = hopState{}
		switch {
		case d.board.Now() > d.into(start)+phy.Guard/2: // a long wait for the beacon has cost this slot
		case sends:
			d.send(sf)
		default:
			d.hop.awaited = true
			d.board.Listen(sf, phy.Guard)
		}
		if sends {
			d.turn++
		}
		d.step(i + 1)
	})
}

func (d *duty) send(sf int) {
	if len(d.queue) == 0 && d.Hub && d.turn == 0 { // so that a monitor can tell a lost cycle from a lost hub
		d.queue = append(d.queue, &wire.Data{Origin: d.Address, Cycle: uint16(d.cycle), Index: wire.NoReading})
	}
	if len(d.queue) == 0 {
		return
	}
	p, dBm := d.queue[0], d.Power(d.rssiDBm, sf)
	if d.Orders&wire.FullPower != 0 {
		dBm = d.MaxDBm
	}
	d.queue, d.hop.sent = d.queue[1:], p
	p.Sender, p.Schedule, p.Turn, p.Flags = d.Address, d.Schedule, uint16(d.turn), 0
	if d.wantsSetup {
		p.Flags |= wire.WantsSetup
	}
	if d.Hub {
		if dBm = d.Uplink.DBm; len(d.queue) == 0 {
			p.Flags |= wire.Last
		}
	}
	d.board.Send(wire.Encode(p), sf, dBm)
}

func (d *duty) invite() {
	d.broadcast(&wire.Invite{Sender: d.Address})
	d.after(phy.Airtime(d.MaxSF, wire.InviteBytes), func() { d.board.Listen(d.MaxSF, phy.Guard) })
}

func (d *duty) finish(beacon *wire.Beacon) {
	switch {
	case beacon == nil: // it may have been a reset, so listen for hellos
		wait := d.longFrames(linger)
		if d.missed >= MissLimit { // if the parent is dead, a reset is due now, and its hellos must find another way
			wait *= detourLingers
		}
		d.board.Listen(d.MaxSF, 0)
		d.after(min(wait, d.into(d.Cycle-schedule.Lead)-d.board.Now()), d.board.Sleep)
		d.sleepUntil(d.cycle + 1)
	case !beacon.Reset:
		d.sleepUntil(d.cycle + 1)
	case d.Hub:
		d.callSetup()
	case d.cluster == nil || !d.cluster.handOver():
		d.search()
	}
}

func (d *duty) receive(packet wire.Packet, rssiDBm float64) {
	switch p := packet.(type) {
	case *wire.Beacon:
		if d.awaiting && p.Source == d.Parent {
			d.hearBeacon(p, rssiDBm)
		}
	case *wire.Nack:
		d.hop.asked = d.hop.asked || p.Sender == d.Parent && p.Schedule == d.Schedule
	case *wire.Join:
		d.wantsSetup = true
	case *wire.Data:
		if p.Schedule != d.Schedule || p.Cycle != uint16(d.cycle) {
			break
		}
		d.hop.awaited = false
		d.queue, d.wantsSetup = append(d.queue, p), d.wantsSetup || p.Flags&wire.WantsSetup != 0
		if d.Hub {
			d.hub.saw(p, d.cycle)
		}
	}
}
