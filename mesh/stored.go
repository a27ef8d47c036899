package mesh

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	planFormat = "dechirp-mesh-plan"
	// Version 2 added retry slots.
	planVersion = 2
)

// planVersionFor gives the oldest version that holds a schedule, so that an older dechirp reads all that it can.
func planVersionFor(c *schedule.Cycle) int {
	if slices.ContainsFunc(c.Routes, func(r schedule.Route) bool { return r.Retries > 0 }) {
		return planVersion
	}
	return 1
}

var errNotPlan = argument.Errorf("this is not a plan; make one with {NewPlan}")

// ReadPlan reads a Plan's JSON. It refuses a newer version, and a schedule that does not match its checksum.
func ReadPlan(r io.Reader) (*Plan, error) {
	data, err := readText(r)
	if err != nil {
		return nil, err
	}
	p, err := parsePlan(data)
	if err == nil {
		_, err = p.cycle()
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

func parsePlan(data []byte) (*Plan, error) {
	var p Plan
	err := json.Unmarshal(data, &p)
	switch {
	case p.Format == planFormat && p.Version > planVersion:
		return nil, newerError("plan", p.Version, planVersion)
	case err != nil && strings.HasPrefix(text.Trim(string(data)), "{"):
		return nil, fmt.Errorf("this is not a whole plan: %w", explainJSON(data, err))
	case p.Format != planFormat || p.Version < 1:
		return nil, errNotPlan
	}
	return &p, nil
}

// cycle rebuilds the timing from the routes and the slots.
func (p *Plan) cycle() (*schedule.Cycle, error) {
	damaged := func(format string, args ...any) error {
		return argument.Errorf("the plan is damaged: %w; make it again with {NewPlan}", fmt.Errorf(format, args...))
	}
	if err := p.Network.Settings.Check(); err != nil {
		return nil, damaged("%w", err)
	}
	address := map[string]int{}
	for _, n := range p.Nodes {
		if _, twice := address[n.ID]; twice || checkID(n.ID) != nil || n.Address < 0 || n.Address >= maxNodes || n.Packets < 0 || n.Packets > maxPackets ||
			n.Radio != nil && (n.Radio.SF < 7 || n.Radio.SF > 12 || n.Radio.Retries < 0 || n.Radio.Retries > wire.MaxRetries) {
			return nil, damaged("node %.64q is listed twice, or has a value out of range", n.ID)
		}
		address[n.ID] = n.Address
	}
	hub, ok := address[p.Hub]
	if !ok {
		return nil, damaged("unknown hub %.64q", p.Hub)
	}
	c := &schedule.Cycle{Graph: schedule.Graph{Hub: hub}, Routes: slices.Repeat([]schedule.Route{{Parent: schedule.None}}, maxNodes)}
	for _, n := range p.Nodes {
		if n.Radio == nil {
			continue
		}
		c.Routes[n.Address].SF, c.Routes[n.Address].Hops, c.Routes[n.Address].Retries = n.Radio.SF, n.Hops, n.Radio.Retries
		if parent, ok := address[n.Parent]; ok {
			c.Routes[n.Address].Parent = parent
		}
	}
	for i, hops := range p.Slots {
		senders := make([]int, len(hops))
		for j, hop := range hops {
			from, known := address[hop.From]
			if to, ok := address[hop.To]; !ok || !known || c.Routes[from].Parent != to {
				return nil, damaged("slot %d has a hop from %.64q to %.64q, which is on no route", i+1, hop.From, hop.To)
			}
			senders[j] = from
		}
		c.Slots = append(c.Slots, senders)
	}
	if c.Lay(p.Network.Settings.profile(), len(p.Uplink)); fmt.Sprintf("%04x", c.ID) != p.ScheduleID {
		return nil, damaged("its slots do not match its schedule_id")
	}
	return c, nil
}
