package roster

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/message/geo"
)

// Node is a sender. Its keys are promised to users.
type Node struct {
	Version   int       `json:"version"`
	Network   string    `json:"network"`
	ID        string    `json:"id"`
	Name      string    `json:"name,omitempty"`
	ShortName string    `json:"short_name,omitempty"`
	Role      string    `json:"role,omitempty"`
	LastSeen  time.Time `json:"last_seen"`
	TimeS     float64   `json:"time_s"`
	Frames    int64     `json:"frames"`
	// These are of the copy of its last packet that took the fewest hops. After a hop, the SNR is the relay's.
	SNRdB   float64 `json:"snr_db"`
	Hops    *int    `json:"hops,omitempty"`
	ViaMQTT bool    `json:"via_mqtt,omitempty"`

	BatteryPercent *uint32  `json:"battery_percent,omitempty"`
	VoltageV       *float32 `json:"voltage_v,omitempty"`
	FCnt           *uint32  `json:"fcnt,omitempty"`
	*geo.Position

	lastPacket string
	lastFrame  int64
	advertTime uint32
}

// heard counts a copy of a packet.
func (r *Roster) heard(f *api.Frame, network, id, packet string, came route) *Node {
	n := of(&r.nodes, network).Use(id, MaxNodes)
	isCopy := n.Frames > 0 && packet == n.lastPacket && f.Time.Sub(n.LastSeen) < retryWindow
	if !isCopy || n.Hops == nil || came.hops != nil && *came.hops <= *n.Hops {
		n.SNRdB, n.Hops = f.SNRdB, came.hops
	}
	n.Version, n.Network, n.ID, n.LastSeen, n.TimeS = api.Version, network, id, f.Time, f.TimeS
	n.Frames, n.lastPacket, n.lastFrame = n.Frames+1, packet, r.frames
	return n
}

// Nodes lists them, the latest heard first.
func (r *Roster) Nodes(limit int) [][]byte {
	var all []*Node
	for _, nodes := range r.nodes {
		all = slices.AppendSeq(all, nodes.Latest(limit))
	}
	slices.SortStableFunc(all, func(a, b *Node) int { return cmp.Compare(b.lastFrame, a.lastFrame) })
	return api.MarshalEach(all[:min(len(all), limit)])
}

func (r *Roster) nameOf(network, id string) string {
	if n := of(&r.nodes, network).Find(id); n != nil {
		return n.Name
	}
	return ""
}

// relayNames gives the name for each way in which a packet may name a relay, where only one known node fits.
// Meshtastic gives its number's last byte, and MeshCore its key's first one to three.
func (r *Roster) relayNames(network string) map[string]string {
	names := map[string]string{}
	add := func(relay string, n *Node) {
		if _, taken := names[relay]; taken {
			names[relay] = ""
		} else {
			names[relay] = cmp.Or(n.Name, n.ID)
		}
	}
	for n := range of(&r.nodes, network).Latest(MaxNodes) {
		switch {
		case network == meshtasticNetwork && !n.ViaMQTT && (n.Hops == nil || *n.Hops == 0):
			// A last byte of 0 is sent as ff, since 0 means that none is given.
			add(strings.Replace(n.ID[len(n.ID)-2:], "00", "ff", 1), n)
		case network == meshcoreNetwork && n.Role != "chat":
			for _, digits := range []int{2, 4, 6} {
				add(n.ID[:digits], n)
			}
		}
	}
	return names
}
