package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
)

const (
	maxNodes        = 5000
	maxPairs        = 2_500_000 // within hearing
	maxPackets      = 255       // of one node
	maxCyclePackets = 65535
	maxClusterSize  = 100
	maxIDLength     = 64
	maxCoordinateM  = 1e8
)

// site is a Network that has been checked. Its nodes are in the order of their ids, with every field
// but Position filled in, and a node's index is its address on the air.
type site struct {
	Settings
	network  Network
	nodes    []Node
	address  map[string]int
	hub      int
	placed   bool               // every node has a position
	links    map[[2]int]float64 // RSSI, or NaN; empty if the positions decide
	clusters [][]int            // each in the order of election
}

func newSite(n Network) (*site, error) {
	if n.Settings == (Settings{}) {
		n.Settings = DefaultSettings()
	}
	s := &site{Settings: n.Settings, network: n, address: map[string]int{}, links: make(map[[2]int]float64, len(n.Links))}
	for _, step := range []func() error{s.Check, s.listNodes, s.checkNodes, s.listLinks, s.listClusters} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// compareIDs puts whole numbers first, by value, so that node 9 is lower than node 10.
func compareIDs(a, b string) int {
	value := func(id string) uint64 {
		if number, err := strconv.ParseUint(id, 10, 63); err == nil {
			return number
		}
		return math.MaxUint64
	}
	return cmp.Or(cmp.Compare(value(a), value(b)), strings.Compare(a, b))
}

func checkID(id string) error {
	switch {
	case id == "":
		return errors.New("a node has an empty id")
	case !utf8.ValidString(id):
		return fmt.Errorf("the id %.64q is not UTF-8; save the file as UTF-8", id)
	case utf8.RuneCountInString(id) > maxIDLength || strings.ContainsFunc(id, unicode.IsControl):
		return fmt.Errorf("the id %.64q must be at most %d characters, with no control characters", id, maxIDLength)
	}
	return nil
}

func (s *site) listNodes() error {
	n, known := s.network, map[string]bool{}
	for _, node := range n.Nodes {
		if known[node.ID] {
			return fmt.Errorf("duplicate id %.64q: two nodes have it", node.ID)
		}
		known[node.ID], s.nodes = true, append(s.nodes, node)
	}
	named := slices.Concat(n.Clusters...)
	for _, l := range n.Links {
		named = append(named, l.From, l.To)
	}
	for _, id := range named {
		if !known[id] {
			known[id], s.nodes = true, append(s.nodes, Node{ID: id})
		}
	}
	switch {
	case len(s.nodes) == 0:
		return errors.New(`the network has no nodes; give "links", such as [["1","2"],["2","3"]]`)
	case len(s.nodes) > maxNodes:
		return fmt.Errorf("the network has %d nodes, and the limit is %d; split it", len(s.nodes), maxNodes)
	case n.Hub == "":
		return argument.Errorf(`the network has no hub; name one with "hub" or {Network.Hub}`)
	}
	slices.SortFunc(s.nodes, func(a, b Node) int { return compareIDs(a.ID, b.ID) })
	var all []int
	for v, node := range s.nodes {
		s.address[node.ID], all = v, append(all, v)
	}
	if !known[n.Hub] {
		return fmt.Errorf("unknown hub %.64q: the nodes are %s", n.Hub, s.names(all))
	}
	s.hub = s.address[n.Hub]
	return nil
}

func (p *Position) check(owner string) error {
	if p != nil && !(p.distanceM(Position{}) <= maxCoordinateM) {
		return fmt.Errorf("%s is at %v, %v, which is not a position in metres", owner, p.XM, p.YM)
	}
	return nil
}

func (s *site) checkNodes() error {
	total, unplaced := 0, []int(nil)
	for v := range s.nodes {
		node, packets := &s.nodes[v], 1
		if node.Packets != nil {
			packets = *node.Packets
		} else if v == s.hub {
			packets = 0
		}
		node.Packets, node.BatteryPercent, total = &packets, cmp.Or(node.BatteryPercent, 100), total+packets
		if node.Position == nil {
			unplaced = append(unplaced, v)
		}
		owner := fmt.Sprintf("node %q", node.ID)
		if err := cmp.Or(checkID(node.ID), node.Position.check(owner), within("the packet count of "+owner, packets, 0, maxPackets),
			within("the battery level of "+owner, node.BatteryPercent, 0, 100)); err != nil {
			return err
		}
	}
	switch s.placed = unplaced == nil; {
	case !s.placed && len(s.network.Links) == 0:
		return fmt.Errorf("there are no links, and no position for %s", s.names(unplaced))
	case !s.placed && (s.network.Gateway != nil || s.ANTRangeM > 0):
		return fmt.Errorf("a gateway's position and an ANT range need every node's position, and there is none for %s", s.names(unplaced))
	}
	return cmp.Or(s.network.Gateway.check("the gateway"), within("the number of packets in a cycle", total, 0, maxCyclePackets))
}

func pair(a, b int) [2]int { return [2]int{min(a, b), max(a, b)} }

func (s *site) listLinks() error {
	for _, l := range s.network.Links {
		if l.From == l.To {
			return fmt.Errorf("a link joins node %q to itself", l.From)
		}
		if !(l.RSSIdBm >= -200 && l.RSSIdBm <= 0) {
			return fmt.Errorf("the link from %q to %q has an RSSI of %v; it is in dBm, such as -97", l.From, l.To, l.RSSIdBm)
		}
		// A link given both ways counts as its weaker one.
		ends := pair(s.address[l.From], s.address[l.To])
		if earlier, ok := s.links[ends]; !ok || math.IsNaN(earlier) || l.RSSIdBm < earlier {
			s.links[ends] = cmp.Or(l.RSSIdBm, math.NaN())
		}
	}
	return nil
}

// byElection is the order of the ANT election: the fullest battery in whole percent, then the lowest id.
func (s *site) byElection(a, b int) int {
	return cmp.Or(cmp.Compare(math.Ceil(s.nodes[b].BatteryPercent), math.Ceil(s.nodes[a].BatteryPercent)), a-b)
}

func (s *site) listClusters() error {
	taken := map[int]bool{}
	for _, ids := range s.network.Clusters {
		var members []int
		for _, id := range ids {
			v := s.address[id]
			if v == s.hub {
				return fmt.Errorf("the hub %q is in a cluster, but cannot hand over its work; take it out", id)
			} else if taken[v] {
				return fmt.Errorf("duplicate id %q among the clusters: a node can be in only one", id)
			}
			taken[v], members = true, append(members, v)
		}
		if err := within("a cluster's size", len(members), 1, maxClusterSize); err != nil {
			return err
		}
		s.clusters = append(s.clusters, members)
	}
	for v := range s.nodes {
		if s.ANTRangeM == 0 || taken[v] || v == s.hub {
			continue
		}
		members := []int{v}
		for w := v + 1; w < len(s.nodes) && len(members) < maxClusterSize; w++ {
			if !taken[w] && w != s.hub && !slices.ContainsFunc(members, func(m int) bool { return s.distanceM(m, w) > s.ANTRangeM }) {
				taken[w], members = true, append(members, w)
			}
		}
		if len(members) > 1 {
			s.clusters = append(s.clusters, members)
		}
	}
	for _, members := range s.clusters {
		slices.SortFunc(members, s.byElection)
	}
	return nil
}

func (s *site) distanceM(a, b int) float64 {
	return s.nodes[a].Position.distanceM(*s.nodes[b].Position)
}

func (s *site) ids(nodes []int) []string {
	ids := make([]string, len(nodes))
	for i, v := range nodes {
		ids[i] = s.nodes[v].ID
	}
	return ids
}

// names lists nodes in a message.
func (s *site) names(nodes []int) string {
	const most = 12
	ids := s.ids(nodes[:min(len(nodes), most)])
	for i, id := range ids {
		ids[i] = fmt.Sprintf("%.64q", id)
	}
	if len(nodes) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(ids, ", "), len(nodes)-most)
	}
	return strings.Join(ids, ", ")
}

// heads gives the node whose LoRa radio each node uses: its own, or that of the first of its cluster to be active.
func (s *site) heads(active func(int) bool) []int {
	heads := make([]int, len(s.nodes))
	for v := range heads {
		heads[v] = v
	}
	for _, members := range s.clusters {
		for _, v := range members {
			heads[v] = members[max(0, slices.IndexFunc(members, active))]
		}
	}
	return heads
}

// linksOfHeads moves the listed links to the heads, since a cluster stands in one place.
func (s *site) linksOfHeads(heads []int) map[[2]int]float64 {
	if len(s.clusters) == 0 {
		return s.links
	}
	links := make(map[[2]int]float64, len(s.links))
	for ends, rssiDBm := range s.links {
		moved := pair(heads[ends[0]], heads[ends[1]])
		if earlier, ok := links[moved]; moved[0] != moved[1] && (!ok || math.IsNaN(earlier) || rssiDBm > earlier) {
			links[moved] = rssiDBm
		}
	}
	return links
}

func everyNode(int) bool { return true }

// graph is who hears whom at full power, after the first elections.
func (s *site) graph() (schedule.Graph, error) {
	heads := s.heads(everyNode)
	g := schedule.Graph{Hub: s.hub, Edges: make([][]schedule.Edge, len(s.nodes)), Packets: make([]int, len(s.nodes)), Faint: len(s.links) == 0}
	for v, node := range s.nodes {
		g.Packets[heads[v]] += *node.Packets
	}
	for ends, rssiDBm := range s.linksOfHeads(heads) { // the routes do not depend on the edges' order
		g.Connect(ends[0], ends[1], rssiDBm)
	}
	if len(s.links) > 0 {
		return g, nil
	}
	reachM, pairs := s.rangeFor(phy.SensitivityDBm(s.profile().MaxSF)), 0
	for a := range s.nodes {
		for b := range a {
			if d := s.distanceM(a, b); d <= reachM && heads[a] == a && heads[b] == b {
				g.Connect(a, b, s.rssiAt(d))
				pairs++
			}
		}
		if pairs > maxPairs {
			return g, argument.Errorf("over %d pairs of nodes hear each other, which is the limit; split the network, or form clusters with {Settings.ANTRangeM}", maxPairs)
		}
	}
	return g, nil
}

// gateway is for a site with positions.
func (s *site) gateway() Position { return *cmp.Or(s.network.Gateway, s.nodes[s.hub].Position) }

func (s *site) uplink() (schedule.Uplink, error) {
	p := s.profile()
	if s.network.Gateway == nil {
		return schedule.Uplink{SF: p.SF, DBm: p.MaxDBm}, nil
	}
	distanceM := s.gateway().distanceM(*s.nodes[s.hub].Position)
	sf, dBm := p.Adapt(s.rssiAt(distanceM))
	if reachM := s.rangeFor(phy.FloorDBm(sf)); distanceM > reachM {
		return schedule.Uplink{}, argument.Errorf("the gateway is unreachable: it is %.0f m from the hub %q, and a link reaches %.0f m; choose a nearer hub, or raise {Settings.MaxSF}",
			distanceM, s.network.Hub, reachM)
	}
	return schedule.Uplink{SF: sf, DBm: dBm}, nil
}
