package sim

import (
	"math"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/protocol"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	forever = time.Duration(math.MaxInt64)
	// A node learns of a frame's end up to this late: the varying part of the paper's T_node.
	interruptJitter = 100 * time.Microsecond
	antLoss         = 0.01
)

// station is a simulated protocol.Board.
type station struct {
	*world
	*Tally
	index   int
	node    *protocol.Node
	mates   []*station // of its cluster
	powered bool

	// The clock read localAt at trueAt, and runs at rate.
	trueAt, localAt time.Duration
	rate            float64

	listenSF    int
	listenUntil time.Duration // the last moment for a frame to begin; in the past when asleep
	sendUntil   time.Duration
	sendMA      float64
	locked      *Frame
	lockedDBm   float64

	settled   time.Duration // the charge is counted up to here
	chargeMAs float64       // at the start
}

// settle counts the charge used since the last change of the radio's state.
func (s *station) settle() {
	if !s.powered {
		s.settled = s.now
		return
	}
	awakeUntil := s.listenUntil
	if s.locked != nil {
		awakeUntil = max(awakeUntil, s.locked.End)
	}
	sent := min(max(s.sendUntil, s.settled), s.now)
	listened := min(max(awakeUntil, sent), s.now)
	s.UsedMAs += (sent-s.settled).Seconds()*s.sendMA + (listened-sent).Seconds()*s.Currents.ReceiveMA + (s.now-listened).Seconds()*s.Currents.SleepMA
	s.Alive += s.now - s.settled
	s.settled = s.now
}

func (s *station) alive() bool {
	if s.settle(); s.powered && s.UsedMAs >= s.chargeMAs {
		s.die(Drained)
	}
	return s.powered
}

func (s *station) die(how string) {
	if s.settle(); s.powered {
		s.powered, s.locked, s.Died = false, nil, true
		s.noteChange(s.index, how)
	}
}

func (s *station) Now() time.Duration {
	return s.localAt + time.Duration(float64(s.now-s.trueAt)*s.rate)
}

func (s *station) trueTime(local time.Duration) time.Duration {
	return s.trueAt + time.Duration(float64(local-s.localAt)/s.rate)
}

func (s *station) At(t time.Duration, f func()) { s.post(s.trueTime(t), s, f) }

func (s *station) Send(frame []byte, sf, dBm int) {
	if s.settle(); s.now < s.sendUntil {
		return
	}
	f := s.begin(s.index, frame, sf, dBm)
	s.locked, s.sendUntil, s.sendMA = nil, f.End, s.sendingMA[dBm-phy.MinDBm]
	for _, other := range s.stations {
		other.offer(f)
	}
	s.observe(f)
}

// offer locks a listening radio on to a frame that it can hear, unless it is held by another.
func (s *station) offer(f *Frame) {
	if s.now > s.listenUntil || !s.powered || s.now < s.sendUntil || s.listenSF != f.SF || f.Sender == s.index {
		return
	}
	rssiDBm := s.level(f.Sender, s.index, f.DBm)
	if !detectable(rssiDBm, f.SF) || s.locked != nil && (rssiDBm < s.lockedDBm+captureDB || s.now > s.locked.Start+lockSymbols*phy.Symbol(f.SF)) {
		return
	}
	s.settle()
	s.locked, s.lockedDBm = f, rssiDBm
	s.post(f.End+time.Duration(s.rng.Int64N(int64(interruptJitter))), s, func() {
		if s.locked != f {
			return
		}
		if s.locked = nil; s.listenUntil != forever {
			s.listenUntil = -1
		}
		if s.intact(f, s.index, rssiDBm) {
			s.node.Receive(f.Bytes, math.Round(rssiDBm))
		} else {
			s.noteDamage(f, s.index)
		}
	})
}

func (s *station) Listen(sf int, timeout time.Duration) {
	s.settle()
	s.locked, s.listenSF, s.listenUntil = nil, sf, forever
	if timeout > 0 {
		s.listenUntil = s.now + timeout
	}
	for _, f := range s.onAir {
		if s.now <= f.Start+lockSymbols*phy.Symbol(f.SF) {
			s.offer(f)
		}
	}
}

func (s *station) Sleep() {
	s.settle()
	s.locked, s.listenUntil = nil, -1
}

func (s *station) Busy() bool {
	if s.now < s.sendUntil {
		return true
	}
	for _, f := range s.onAir {
		if s.now < f.End && s.now > f.Start+2*phy.Symbol(f.SF) && detectable(s.level(f.Sender, s.index, f.DBm), f.SF) {
			return true
		}
	}
	return false
}

// SendANT leaves the sharing of the channel to the ANT chip: messages do not collide, but some are lost.
func (s *station) SendANT(message []byte) {
	airtime := phy.ANTAirtime(len(message))
	s.SearchANT(airtime)
	s.post(s.now+airtime, nil, func() {
		for _, mate := range s.mates {
			if mate != s && mate.alive() && s.rng.Float64() >= antLoss {
				mate.SearchANT(airtime)
				mate.node.ReceiveANT(message)
			}
		}
	})
}

func (s *station) SearchANT(d time.Duration) { s.UsedMAs += d.Seconds() * phy.ANTMA }

func (s *station) BatteryPercent() uint8 {
	return uint8(max(0, math.Ceil(100*(s.chargeMAs-s.UsedMAs)/(s.BatteryMAh*3600))))
}

func (s *station) Sense(reading []byte) {
	var bits uint64
	for i := range reading {
		if i%8 == 0 {
			bits = s.rng.Uint64()
		}
		reading[i], bits = byte(bits), bits>>8
	}
}

func dataIn(f *Frame) *wire.Data {
	packet, _ := wire.Decode(f.Bytes) // nil for a foreign one
	data, _ := packet.(*wire.Data)
	return data
}
