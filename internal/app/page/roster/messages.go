package roster

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/recent"
)

const (
	// retryWindow is for messages with no id: the same words after a longer silence are a new message.
	retryWindow = 2 * time.Minute
	keptWindow  = time.Duration(math.MaxInt64)
)

// Message is a text, once, however often it was heard. Its keys are promised to users.
type Message struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	Network string `json:"network"`
	Channel string `json:"channel,omitempty"`
	// From and To are nodes' ids, and Name is what the sender calls itself.
	From string `json:"from,omitempty"`
	Name string `json:"name,omitempty"`
	To   string `json:"to,omitempty"`
	Text string `json:"text"`
	// These are of its first copy.
	Time  time.Time `json:"time"`
	TimeS float64   `json:"time_s"`
	Frame string    `json:"frame"`

	Heard  int     `json:"heard"`
	Relays []Relay `json:"relays"`

	firstFrame int64
}

// Relay counts the copies that came one way. It has no ID if they came straight from the sender, or do not tell.
type Relay struct {
	ID   string `json:"relay,omitempty"`
	Name string `json:"name,omitempty"`
	// Hops is the fewest, and SNRdB the best.
	Hops   *int    `json:"hops,omitempty"`
	SNRdB  float64 `json:"snr_db"`
	Copies int     `json:"copies"`
}

// conversation is one network's messages.
type conversation struct {
	all recent.List[Message]
	// byIdentity finds the message that a copy belongs to.
	byIdentity recent.List[sighting]
}

type sighting struct {
	id string
	at time.Time
}

// said counts a copy. Copies have the same identity, and lie no farther apart than the window.
func (r *Roster) said(f *api.Frame, m Message, identity string, window time.Duration, came route) {
	c := of(&r.messages, m.Network)
	last := c.byIdentity.Use(identity, MaxMessages)
	known := c.all.Find(last.id)
	if known == nil || f.Time.Sub(last.at) > window {
		m.Version, m.ID, m.Time, m.TimeS, m.Frame, m.firstFrame = api.Version, fmt.Sprint("m", r.frames), f.Time, f.TimeS, f.ID, r.frames
		known = c.all.Use(m.ID, MaxMessages)
		*known = m
	}
	*last = sighting{known.ID, f.Time}
	known.count(came, f.SNRdB)
}

func (m *Message) count(came route, snrDB float64) {
	isDirect := func(hops *int) bool { return hops != nil && *hops == 0 }
	m.Heard++
	i := slices.IndexFunc(m.Relays, func(r Relay) bool { return r.ID == came.relay && isDirect(r.Hops) == isDirect(came.hops) })
	if i < 0 {
		if len(m.Relays) < maxRelays {
			m.Relays = append(m.Relays, Relay{ID: came.relay, Hops: came.hops, SNRdB: snrDB, Copies: 1})
		}
		return
	}

	r := &m.Relays[i]
	r.Copies, r.SNRdB = r.Copies+1, max(r.SNRdB, snrDB)
	if r.Hops == nil || came.hops != nil && *came.hops < *r.Hops {
		r.Hops = came.hops
	}
}

// Messages lists the latest, the oldest of them first, with the names that are known by now.
func (r *Roster) Messages(limit int) [][]byte {
	var all []*Message
	for network, c := range r.messages {
		relayNames := r.relayNames(network)
		for m := range c.all.Latest(limit) {
			m.Name = cmp.Or(r.nameOf(network, m.From), m.Name)
			for i := range m.Relays {
				m.Relays[i].Name = relayNames[m.Relays[i].ID]
			}
			all = append(all, m)
		}
	}
	slices.SortFunc(all, func(a, b *Message) int { return cmp.Compare(a.firstFrame, b.firstFrame) })
	return api.MarshalEach(all[max(0, len(all)-limit):])
}
