package pipeline

import (
	"context"
	"iter"
	"strconv"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/recent"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/recovery/combine"
)

const (
	// DefaultToleranceS allows for receivers whose clocks are set over the network.
	DefaultToleranceS = 0.2
	// MaxDevices are Device at once. One more takes the place of the longest silent.
	MaxDevices = 1 << 16
	// maxRepeaters are the receivers whose repeats are summed at once.
	maxRepeaters = 64
)

// Options are a pipeline's settings. The zero value reads frames and public messages.
type Options struct {
	// Keys decrypt. Without a LoRaWAN device's keys, its data must be sent in the clear.
	Keys  message.Keys
	Codes Codes
	// ToleranceS is how far apart in time receivers' copies of a frame can be; 0 means DefaultToleranceS.
	ToleranceS float64
	// NoRepeats leaves alone the bad copies of a frame that was sent several times, as when they have been summed before.
	NoRepeats bool
}

// Repeats is a pipeline's first step, for a receiver that passes its frames on.
type Repeats = combine.Repeats

// Pipeline takes a stream of copies to results, in bounded memory. It serves one goroutine.
type Pipeline struct {
	reader    *Reader
	noRepeats bool
	repeats   recent.List[Repeats]
	devices   recent.List[Device]
	// evicted are the last units of devices that had to make room.
	evicted []Unit
	given   int
	stats   Stats
}

// New returns a pipeline that has seen nothing.
func New(o Options) *Pipeline {
	p := &Pipeline{reader: NewReader(o), noRepeats: o.NoRepeats}
	p.devices.Dropping = func(d *Device) {
		p.evicted = append(p.evicted, d.Flush()...)
		p.stats.add(d)
	}
	return p
}

// Receive finds the frames in a source's samples, and gives emit each result that is new. With a centre of 0,
// frequencies are offsets from it. Call Flush after the last source.
func (p *Pipeline) Receive(ctx context.Context, source iq.Source, rateHz, centerHz float64, search chirp.Search, emit func(*Result) error) error {
	search.KeepRepeats = !p.noRepeats
	receiver, err := chirp.NewReceiver(rateHz, centerHz, search)
	if err != nil {
		return err
	}

	p.repeats.Delete("") // the times start again
	_, err = receiver.Run(ctx, source, func(f chirp.Frame) error {
		if result := p.Add(Copy{Frame: f}); result.IsNew() {
			return emit(result)
		}
		return nil
	})
	return err
}

// Add takes a copy, good or bad, and returns at once what is known with it. Other receivers' copies of the
// same frame may follow, and then give a result that IsLate, or that Replaces this one.
func (p *Pipeline) Add(c Copy) *Result {
	p.sumRepeats(&c)
	if c.Receiver != "" {
		p.reader.Hold(&c)
		return p.follow(p.reader.Take(p.reader.Try(&c), p.nextID(), time.Time{}))
	}

	result := p.reader.mend(&combine.Gathered{Frame: c.Frame, Copies: []*Copy{&c}})
	result.ID = p.nextID()
	return p.follow(p.reader.read(result, &c))
}

// Combine takes several receivers' copies of the same air at once, each receiver's in their order, and gives
// a result for each frame, in order of time. It finds each frame's copies more surely than Add can.
func (p *Pipeline) Combine(copies []Copy) iter.Seq[*Result] {
	return func(yield func(*Result) bool) {
		for _, c := range copies {
			p.sumRepeats(&c)
			p.reader.Hold(&c)
		}
		for _, g := range p.reader.gatherer.Drain() {
			result := p.follow(p.reader.finish(p.reader.mend(g), p.nextID(), time.Time{}))
			if result.CRC != chirp.CRCUnread && !yield(result) {
				return
			}
		}
	}
}

func (p *Pipeline) nextID() string {
	p.given++
	return strconv.Itoa(p.given)
}

func (p *Pipeline) sumRepeats(c *Copy) {
	if !p.noRepeats && c.Repeats == 0 && c.Timing != combine.Untimed {
		c.Frame, c.Repeats = p.repeats.Use(c.Receiver, maxRepeaters).Add(c.Frame)
	}
}

// follow gives a result's uplink to its device, and counts it.
func (p *Pipeline) follow(r *Result) *Result {
	if p.reader.codes.IsZero() || r.CRC == chirp.CRCUnread {
		return r
	}
	p.count(r)

	var units []Unit
	if d := p.deviceFor(r.Uplink); d != nil {
		units, _ = d.Add(r.Uplink)
	} else if r.Own != nil {
		units = []Unit{*r.Own}
	}
	r.Own, r.Others, p.evicted = nil, p.counted(append(p.evicted, units...)), nil
	if last := len(r.Others) - 1; last >= 0 && r.Others[last].From == &r.label {
		r.Own, r.Others = &r.Others[last], r.Others[:last]
	}
	return r
}

// deviceFor returns nil for an uplink that needs none, and for a damaged one that would push out another.
func (p *Pipeline) deviceFor(u *Uplink) *Device {
	switch {
	case u == nil || !u.DaRe && u.Damaged == nil && (u.Device == "" || u.Uncounted):
		return nil
	case u.Damaged != nil && !p.hasRoomFor(u.Device):
		return nil
	}
	return p.devices.Use(u.Device, MaxDevices)
}

func (p *Pipeline) hasRoomFor(device string) bool {
	return p.devices.Len() < MaxDevices || p.devices.Find(device) != nil
}

// count keeps the counts of frames, and of those that a device with no counters may have missed.
func (p *Pipeline) count(r *Result) {
	isRead, wasRead := r.Belief.Level != Damaged, r.wasRead()
	if r.codes.hasCheck() {
		isRead, wasRead = r.Carried != nil || r.Uplink != nil, r.earlier != nil && r.earlier.Carried != ""
	}
	isFirst := r.earlier == nil || r.earlier.ID == ""

	switch {
	case isFirst && r.Foreign != nil:
		p.stats.Foreign++
		p.Missed(r.label.Device)
	case isFirst && !isRead:
		p.stats.Frames++
		p.stats.Damaged++
		p.Missed(r.label.Device)
	case isFirst && r.isUnreadable:
		p.stats.Unreadable++
	case isFirst && (r.Uplink == nil || r.Uplink.Data == nil && !r.Uplink.Unreadable):
		p.stats.Foreign++
	case isFirst:
		p.stats.Frames++
	case wasRead:
		p.stats.Duplicates++
	case isRead:
		p.stats.Damaged = max(0, p.stats.Damaged-1)
		o := p.orderOf(r.label.Device)
		o.Missed = max(o.Missed, 1) - 1
	}
}

func (p *Pipeline) counted(units []Unit) []Unit {
	for _, u := range units {
		*p.stats.countOf(u)++
		if u.How == HowErrorMap && !p.reader.codes.all.hasCheck() {
			p.stats.Damaged = max(0, p.stats.Damaged-1)
		}
	}
	return units
}

// orderOf returns a device's count of frames. What cannot be read does not push out a device.
func (p *Pipeline) orderOf(device string) *order {
	if p.reader.codes.all.dare == nil || !p.hasRoomFor(device) {
		return new(order)
	}
	return &p.devices.Use(device, MaxDevices).state.Order
}

// Missed notes that something unreadable came, which may have been one of a device's frames. That
// matters only where DaRe's counters come from the order of the frames.
func (p *Pipeline) Missed(device string) { p.orderOf(device).Missed++ }

// Lost is Missed for what is known to have been a frame.
func (p *Pipeline) Lost(device string) { p.orderOf(device).Last++ }

// Flush returns the units that were waiting for more frames. Call it at the end of the stream.
func (p *Pipeline) Flush() (units []Unit) {
	for _, d := range p.devices.Oldest() {
		units = append(units, d.Flush()...)
	}
	return p.counted(units)
}

// Retract reports whether a unit has since proved to be of frames that were not DaRe, and if so takes it
// out of the counts. It is for a caller that has not passed the unit on yet.
func (p *Pipeline) Retract(u Unit) bool {
	d := p.devices.Find(u.Device)
	if d == nil || !d.disowns(u) {
		return false
	}
	*p.stats.countOf(u)--
	if u.How != HowDaRe {
		d.state.Withheld++
	}
	return true
}
