// Package story draws whole stories of what was sent and heard, and judges what came out of them by three laws:
//
//  1. The same evidence gives the same result.
//  2. More never gives less.
//  3. Nothing comes out that was not sent, nothing comes twice, and what was plain to read does come.
//
// A new feature is a row in traits. Package agreement plays the stories.
package story

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/replay"
)

// Story is all that one seed stands for.
type Story struct {
	Seed   uint64
	Traits []Trait
	// Settings are those of the user's own senders. All others share their SF, bandwidth and channel.
	Settings                    chirp.Settings
	RateHz, CenterHz, ChannelHz float64
	// Codecs are the values of --codec. PortCodecs leave out a code around the uplink, which no network server sees.
	Codecs, PortCodecs []string
	// Keys is the text of the file of keys, or empty.
	Keys string

	// Frames are in order of time. Readings also has those that were sent before the recordings began.
	Frames    []*Sent
	Readings  []*Reading
	Receivers []Receiver
	// DaysS has the length of each recording that a receiver makes.
	DaysS []float64
}

// Network is whose format a frame has, by the key of its label in the JSON.
type Network string

// The networks.
const (
	NoNetwork  Network = ""
	LoRaWAN    Network = "lorawan"
	Meshtastic Network = "meshtastic"
	MeshCore   Network = "meshcore"
	APRS       Network = "aprs"
)

// Sent is one transmission.
type Sent struct {
	replay.Transmission
	Day     int
	Network Network
	// Own frames come from the user's senders, and the others from neighbours.
	Own bool
	// Inner is what a code around the whole frame carries, or nil.
	Inner []byte
	// Says is what anybody can read of it, and Secret what the story's keys add.
	Says, Secret []string
	Reading      *Reading
	Uplink       *Uplink
	// Hearings has an entry for each receiver.
	Hearings []Hearing

	// mayShow is true of it, but not owed.
	mayShow []string
	// relayed returns the frame as a relay passes it on. It is nil where there are no relays.
	relayed func() *Sent
	// intrudes says that it starts before the frame before it has ended.
	intrudes bool
}

// Uplink is what a network server passes on of a frame. Its repeats share it.
type Uplink struct {
	DevEUI, DevAddr string
	FCnt            uint32
	Port            uint8
	Plaintext       []byte
}

// Reading is a unit of a sensor's data, or a counter that it used for none.
type Reading struct {
	// Device is empty if the frames do not name their sender, and then they have no Counter.
	Device, DevEUI string
	Counter        uint32
	// Data is nil for a frame of MAC commands.
	Data []byte
	// Own readings are the user's. Readable says that the story's keys and codes suffice to get it from the air.
	Own, Readable bool
}

// Receiver has its own noise and clock.
type Receiver struct {
	Name string
	// AheadS is how far its clock is ahead, and PPM how fast its crystal runs.
	AheadS, PPM float64
}

// Damage is what befell a frame on its way to one receiver.
type Damage string

// The kinds of damage.
const (
	Clear    Damage = "clear"
	Lost     Damage = "lost"
	Weak     Damage = "weak"
	Drowned  Damage = "drowned"
	Collided Damage = "collided"
)

// Hearing is how a frame reaches one receiver.
type Hearing struct {
	Damage Damage
	SNRdB  float64
	// Burst is timed from the frame's start.
	Burst replay.Burst
}

// Has reports whether the story has any of the traits.
func (s *Story) Has(traits ...Trait) bool {
	return slices.ContainsFunc(traits, func(t Trait) bool { return slices.Contains(s.Traits, t) })
}

// IsLoRaWAN reports whether the user's own senders are.
func (s *Story) IsLoRaWAN() bool { return s.Has(Encrypted, InTheClear) }

// String tells the whole story, with a line for each frame.
func (s *Story) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Story %d: %s\nCodes: %q\n", s.Seed, s.Outline(), s.Codecs)
	for _, f := range s.Frames {
		whose := "neighbour"
		if f.Own {
			whose = "own"
		}
		fmt.Fprintf(&text, "day %d %.4f s %s %x %s %q", f.Day+1, f.TimeS, whose, f.Payload, f.fate(), slices.Concat(f.Says, f.Secret))
		if f.Reading != nil {
			fmt.Fprintf(&text, " reading %s", f.Reading.name())
		}
		text.WriteByte('\n')
	}
	return text.String()
}

// Outline names the story's traits.
func (s *Story) Outline() string {
	var names []string
	for _, t := range s.Traits {
		names = append(names, string(t))
	}
	return strings.Join(names, ", ")
}

// fate says how each receiver heard the frame.
func (f *Sent) fate() string {
	var parts []string
	for _, h := range f.Hearings {
		parts = append(parts, fmt.Sprintf("%s %.0f dB", h.Damage, h.SNRdB))
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// Bare returns the payload with no code around it.
func (f *Sent) Bare() []byte {
	if f.Inner != nil {
		return f.Inner
	}
	return f.Payload
}

func (r *Reading) name() string {
	if r.Device == "" {
		return fmt.Sprintf("%x", r.Data)
	}
	return fmt.Sprintf("%s #%d %x", r.Device, r.Counter, r.Data)
}
