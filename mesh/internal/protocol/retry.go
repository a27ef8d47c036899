package protocol

import (
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// hopState is how a node's last data slot went, for the retry slots that may follow it.
type hopState struct {
	awaited bool // the receiver still lacks the frame
	sent    *wire.Data
	asked   bool // the sender has heard a nack
}

// retry takes a node through one retry slot of an action, counting from 1. Only a loss is answered, so
// a slot that is not needed costs the sender one guard of listening, and the receiver nothing.
func (d *duty) retry(action, number int) {
	a := d.actions[action]
	if number > a.Retries() {
		d.step(action + 1)
		return
	}
	start := ms(a.StartMS) + time.Duration(number-1)*schedule.RetryLength(a.SF(), d.PacketBytes)
	if a.Sends() {
		d.at(d.into(start), func() { d.offerRetry(action, number, start) })
	} else {
		d.at(d.into(start+phy.Guard/2), func() { d.askForRetry(action, number, start) })
	}
}

// offerRetry listens in every retry slot, since silence may be a nack that was lost.
func (d *duty) offerRetry(action, number int, start time.Duration) {
	if d.hop.sent == nil {
		d.step(action + 1)
		return
	}
	sf := d.actions[action].SF()
	d.hop.asked = false
	d.board.Listen(sf, phy.Guard)
	d.at(d.into(start+schedule.NackLength(sf)+phy.Guard/2), func() {
		if d.hop.asked {
			again := *d.hop.sent
			again.Flags |= uint8(number) << wire.RetryShift
			d.board.Send(wire.Encode(&again), sf, d.MaxDBm)
		}
		d.retry(action, number+1)
	})
}

func (d *duty) askForRetry(action, number int, start time.Duration) {
	if !d.hop.awaited {
		d.step(action + 1)
		return
	}
	sf := d.actions[action].SF()
	d.board.Send(wire.Encode(&wire.Nack{Sender: d.Address, Schedule: d.Schedule}), sf, d.MaxDBm)
	d.at(d.into(start+schedule.NackLength(sf)), func() {
		d.board.Listen(sf, phy.Guard)
		d.retry(action, number+1)
	})
}
