package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/csv"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// columns are those of a table of positions, or −1.
type columns struct {
	id, x, y, packets, battery, role, cluster int
	// degrees and metres say what the header names. A bare x and y name neither.
	degrees, metres bool
	// looseRole says that the column of roles is a general one, which may also say what a node measures.
	looseRole bool
}

func findColumns(t *csv.Reader) (c columns, err error) {
	if t.Header == nil {
		if t.Columns != 3 {
			return c, fmt.Errorf("the table has %d columns and no header; it needs the three id, x and y, or a header that names them", t.Columns)
		}
		return columns{id: 0, x: 1, y: 2, packets: -1, battery: -1, role: -1, cluster: -1}, nil
	}
	find := func(names ...string) int {
		column, problem := t.Column(names...)
		err = cmp.Or(err, problem)
		return column
	}
	c = columns{
		id: find("id", "node", "node id", "name", "label"),
		x:  find("x", "x m", "east", "east m", "easting", "easting m"), y: find("y", "y m", "north", "north m", "northing", "northing m"),
		packets: find("packets", "packet count"), battery: find("battery percent", "battery", "battery level", "battery pct"), role: find("role"), cluster: find("cluster"),
	}
	c.metres = c.x >= 0 && c.x != find("x")
	if c.looseRole = c.role < 0; c.looseRole {
		c.role = find("node role", "type", "node type", "kind", "function")
	}
	if c.degrees = c.x < 0 && c.y < 0; c.degrees {
		c.x, c.y = find("lon", "lng", "long", "longitude", "lon deg", "longitude deg"), find("lat", "latitude", "lat deg", "latitude deg")
	}
	if err == nil && min(c.id, c.x, c.y) < 0 {
		err = fmt.Errorf("the columns are %.20q; a table of positions needs id, and x and y in metres or lat and lon in degrees", t.Header[:min(len(t.Header), 12)])
	}
	return c, err
}

// readPositions takes the first node for the hub, unless a role says otherwise.
func readPositions(r io.Reader) (Network, error) {
	t, err := csv.Open(r)
	if errors.Is(err, csv.ErrEmpty) {
		return Network{}, fmt.Errorf("this is neither a network in JSON nor a table of id, x and y: %w", err)
	} else if err != nil {
		return Network{}, err
	}
	defer t.Close()
	c, err := findColumns(t)
	if err != nil {
		return Network{}, err
	}
	n, lines, clusters := Network{Settings: DefaultSettings()}, map[string]int{}, map[string]int{}
	var origin *Position
	for t.Next() {
		node, err := c.node(t)
		switch {
		case err != nil:
			return n, err
		case lines[node.ID] != 0:
			return n, t.Errorf("duplicate id %q: line %d has it too", node.ID, lines[node.ID])
		case strings.EqualFold(node.ID, "total"):
			return n, t.Errorf("%q looks like a row of sums; remove it, or rename the node", node.ID)
		case len(n.Nodes) == maxNodes:
			return n, t.Errorf("the limit is %d nodes; split the network", maxNodes)
		}
		if lines[node.ID] = t.Line(); c.degrees {
			origin = cmp.Or(origin, node.Position)
			node.Position = project(*node.Position, *origin)
		}
		switch role := text.Fold(t.Text(c.role)); {
		case role == "hub" && n.Hub != "", role == "gateway" && n.Gateway != nil:
			return n, t.Errorf("%q is a second %s, and a network has one", node.ID, role)
		case role == "hub":
			n.Hub = node.ID
		case role == "gateway":
			n.Gateway = node.Position
			continue
		case role == "relay", role == "repeater":
			node.Packets = cmp.Or(node.Packets, new(0))
		case !c.looseRole && role != "" && role != "node" && role != "sensor":
			return n, t.Errorf("the role %.40q is none of hub, gateway, relay, node and sensor", role)
		}
		if name := text.Fold(t.Text(c.cluster)); name != "" {
			if clusters[name] == 0 {
				n.Clusters = append(n.Clusters, nil)
				clusters[name] = len(n.Clusters)
			}
			n.Clusters[clusters[name]-1] = append(n.Clusters[clusters[name]-1], node.ID)
		}
		n.Nodes = append(n.Nodes, node)
	}
	if n.Hub == "" && len(n.Nodes) > 0 {
		n.Hub = n.Nodes[0].ID
	}
	if t.Err() == nil && !c.degrees && !c.metres && looksLikeDegrees(n.Nodes) {
		return n, errors.New("all nodes lie within two metres, so the positions look like degrees; " +
			"name their columns lon and lat, or x_m and y_m if they are metres")
	}
	return n, t.Err()
}

func looksLikeDegrees(nodes []Node) bool {
	const widest = 2 // degrees: some 200 km
	isFar := func(n Node) bool {
		at, first := n.Position, nodes[0].Position
		return max(math.Abs(at.XM), math.Abs(at.YM)) > 360 || max(math.Abs(at.XM-first.XM), math.Abs(at.YM-first.YM)) > widest
	}
	hasFraction := func(n Node) bool { return n.Position.XM != math.Trunc(n.Position.XM) }
	return len(nodes) > 1 && !slices.ContainsFunc(nodes, isFar) && slices.ContainsFunc(nodes, hasFraction)
}

func (c columns) node(t *csv.Reader) (node Node, err error) {
	unit := "m"
	if c.degrees {
		unit = "°"
	}
	number := func(column int, unit string) float64 {
		value, problem := t.Quantity(column, unit)
		err = cmp.Or(err, problem)
		return value
	}
	node = Node{ID: t.Text(c.id), Position: &Position{number(c.x, unit), number(c.y, unit)}}
	problem := checkID(node.ID)
	if c.degrees {
		problem = cmp.Or(problem, within("the latitude", node.Position.YM, -90, 90), within("the longitude", node.Position.XM, -180, 360))
	}
	if t.Text(c.packets) != "" {
		count := number(c.packets, "")
		if node.Packets = new(int(count)); count != math.Trunc(count) {
			problem = fmt.Errorf("the packet count %v is not a whole number", count)
		}
		problem = cmp.Or(problem, within("the packet count", count, 0, maxPackets))
	}
	if t.Text(c.battery) != "" {
		node.BatteryPercent = number(c.battery, "%")
		problem = cmp.Or(problem, within("the battery level in percent", node.BatteryPercent, 0.01, 100))
	}
	if err == nil && problem != nil {
		err = t.Errorf("%w", problem)
	}
	return node, err
}

// project turns longitude and latitude into metres from an origin, on a plane that touches the Earth there.
func project(degrees, origin Position) *Position {
	const metresPerDegree = 6371e3 * math.Pi / 180
	return &Position{
		XM: rounded(math.Remainder(degrees.XM-origin.XM, 360)*metresPerDegree*math.Cos(origin.YM*math.Pi/180), 2),
		YM: rounded((degrees.YM-origin.YM)*metresPerDegree, 2),
	}
}
