package wire

import "time"

const (
	kindBeacon = iota
	kindReset
	kindData
	kindHello
	kindTable
	kindPart
	kindAck
	kindInvite
	kindJoin
	kindCampaign
	kindClaim
	kindPoll
	kindReading
	kindNack
	kindPart2
)

// Beacon gives the time. With Reset, it also calls a setup for the end of this cycle's active phase.
type Beacon struct {
	Reset  bool
	Source Address
	Hops   uint8
	Delay  uint8 // in 256ths of a symbol
}

func (p *Beacon) code(c *coder) {
	if p.Reset = p.Reset || c.kind == kindReset; p.Reset {
		c.kind = kindReset
	}
	c.u16(&p.Source)
	c.u8(&p.Hops, &p.Delay)
}

// The flags of Data.
const (
	WantsSetup = 1 << iota // someone in this branch asks for a new schedule
	Last                   // the hub has no more for the gateway in this cycle
)

// RetryShift places in a Data's flags the number of its retry on this hop, which is 0 for the first try.
const RetryShift = 2

// MaxRetries fits the three bits that a Data's flags and an Action's Mode have for it.
const MaxRetries = 7

// NoReading is the Index of the hub's frame in a cycle in which nothing reached it.
const NoReading = 0xff

// Data carries a reading over one hop. Origin, Cycle and Index name the reading.
type Data struct {
	Sender, Origin Address
	Cycle          uint16
	Index          uint8
	Flags          uint8
	Schedule       uint16 // the checksum of the schedule in force
	Turn           uint16 // which of the sender's slots this is, from 0
	Reading        []byte
}

func (p *Data) code(c *coder) {
	c.kind = kindData
	c.u16(&p.Sender, &p.Origin, &p.Cycle)
	c.u8(&p.Index, &p.Flags)
	c.u16(&p.Schedule, &p.Turn)
	c.rest(&p.Reading)
}

// Retry says which retry this frame is.
func (p *Data) Retry() int { return int(p.Flags >> RetryShift & MaxRetries) }

// Nack begins a retry slot. It tells the child whose slot that is that its frame did not arrive.
type Nack struct {
	Sender   Address
	Schedule uint16
}

func (p *Nack) code(c *coder) {
	c.kind = kindNack
	c.u16(&p.Sender, &p.Schedule)
}

// Hello floods out from the hub. Epoch counts the setups, and Cost is the sender's distance from the hub.
type Hello struct {
	Epoch  uint8
	Sender Address
	Cost   uint16
}

func (p *Hello) code(c *coder) {
	c.kind = kindHello
	c.u8(&p.Epoch)
	c.u16(&p.Sender, &p.Cost)
}

// Hop begins the packets that are acknowledged at every hop.
type Hop struct {
	Epoch      uint8
	Sender, To Address
	Sequence   uint8
}

func (h *Hop) fields(c *coder) {
	c.u8(&h.Epoch)
	c.u16(&h.Sender, &h.To)
	c.u8(&h.Sequence)
}

// Ack answers a Table or a Part with its Sequence.
type Ack struct{ Hop }

func (p *Ack) code(c *coder) {
	c.kind = kindAck
	p.fields(c)
}

// Neighbour is a node that was heard, at a mean RSSI of −Loss dBm.
type Neighbour struct {
	Address Address
	Loss    uint8
}

// Table is a fragment of a node's routing table, on its way to the hub.
type Table struct {
	Hop
	Origin              Address
	Hops, Packets       uint16 // Hops so far
	Fragment, Fragments uint8
	Neighbours          []Neighbour
}

func (p *Table) code(c *coder) {
	c.kind = kindTable
	p.fields(c)
	c.u16(&p.Origin, &p.Hops, &p.Packets)
	c.u8(&p.Fragment, &p.Fragments)
	list(c, &p.Neighbours, func(n *Neighbour) {
		c.u16(&n.Address)
		c.u8(&n.Loss)
	})
}

// An Action's Mode is one bit for sending, three for the retries, and four for the SF.
const (
	modeSends        = 0x80
	modeRetriesShift = 4
	modeSF           = 0x0f
)

// Action is a slot in which a node is awake, or a run of retry slots for the Action before it.
type Action struct {
	StartMS uint32
	Mode    uint8
}

// NewAction takes 0 retries for a data slot.
func NewAction(start time.Duration, sf, retries int, sends bool) Action {
	a := Action{StartMS: uint32(start.Milliseconds()), Mode: uint8(retries<<modeRetriesShift | sf)}
	if sends {
		a.Mode |= modeSends
	}
	return a
}

// Sends reports whether the node sends the data, or else receives it.
func (a Action) Sends() bool { return a.Mode&modeSends != 0 }

// Retries is the number of retry slots in the run.
func (a Action) Retries() int { return int(a.Mode >> modeRetriesShift & MaxRetries) }

// SF is the spreading factor.
func (a Action) SF() int { return int(a.Mode & modeSF) }

// Never stands for the turn of a node that sends no beacon.
const Never = 0xffffffff

// Duties are what a node needs of the schedule, besides its slots. Times count from the cycle's start.
type Duties struct {
	Schedule uint16
	// Parent is Everyone for a node that the hub found no route for.
	Parent                       Address
	Loss                         uint8 // of the link to the parent
	ParentTurnMS, TurnMS, JoinMS uint32
	// Orders are only in version 2 of a Part.
	Orders uint8
}

// FullPower is the order to send all data at full power, whatever the beacons' level suggests.
const FullPower = 1

// Part is a fragment of one node's share of the schedule, on its way from the hub.
type Part struct {
	Hop
	Owner               Address
	Fragment, Fragments uint16
	// Cycle began ElapsedUS before this frame did. Every relay writes both anew.
	Cycle     uint32
	ElapsedUS uint64
	Duties
	Actions []Action
	// Version2 is needed for Orders and retry slots. Nodes that know neither take such a part as foreign.
	Version2 bool
}

func (p *Part) code(c *coder) {
	p.Version2 = p.Version2 || c.kind == kindPart2
	c.kind = kindPart
	p.fields(c)
	c.u16(&p.Owner, &p.Fragment, &p.Fragments)
	c.u32(&p.Cycle)
	field(c, 5, &p.ElapsedUS)
	c.u16(&p.Schedule, &p.Parent)
	c.u8(&p.Loss)
	c.u32(&p.ParentTurnMS, &p.TurnMS, &p.JoinMS)
	if p.Version2 {
		c.kind = kindPart2
		c.u8(&p.Orders)
	}
	list(c, &p.Actions, func(a *Action) {
		c.u32(&a.StartMS)
		c.u8(&a.Mode)
	})
}

// Invite says that its sender listens for a Join right after it.
type Invite struct{ Sender Address }

func (p *Invite) code(c *coder) {
	c.kind = kindInvite
	c.u16(&p.Sender)
}

// Join asks for a place in the schedule.
type Join struct{ Sender Address }

func (p *Join) code(c *coder) {
	c.kind = kindJoin
	c.u16(&p.Sender)
}

// Campaign goes over ANT, and stands for election. It also makes a spoke known to its head.
type Campaign struct {
	Sender           Address
	Battery, Packets uint8 // Battery in percent
}

func (p *Campaign) code(c *coder) {
	c.kind = kindCampaign
	c.u16(&p.Sender)
	c.u8(&p.Battery, &p.Packets)
}

// Claim goes over ANT, and names the cluster's head: the sender itself, or its successor.
type Claim struct {
	Sender, Head Address
	Battery      uint8
}

func (p *Claim) code(c *coder) {
	c.kind = kindClaim
	c.u16(&p.Sender, &p.Head)
	c.u8(&p.Battery)
}

// Poll goes over ANT, and asks a spoke for its readings.
type Poll struct {
	Sender, Spoke Address
	Cycle         uint16
}

func (p *Poll) code(c *coder) {
	c.kind = kindPoll
	c.u16(&p.Sender, &p.Spoke, &p.Cycle)
}

// Reading goes over ANT, and answers a Poll.
type Reading struct {
	Sender         Address
	Cycle          uint16
	Index, Battery uint8
	Reading        []byte
}

func (p *Reading) code(c *coder) {
	c.kind = kindReading
	c.u16(&p.Sender, &p.Cycle)
	c.u8(&p.Index, &p.Battery)
	c.rest(&p.Reading)
}
