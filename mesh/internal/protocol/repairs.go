package protocol

import (
	"maps"
	"slices"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	// aimedLoss is what a mended link may still lose, so that a route of ten stays under the alarm.
	aimedLoss = 0.001
	// heavyLoss is where retries begin to cost more than 2 dB of power, or another hop, would.
	heavyLoss = 0.1
	// keptBlame is the share of a link's loss that is still believed after a setup. Blame can be wrong, and
	// links get better; unless it fades, a harsh site ends up with no link that the hub trusts.
	keptBlame  = 0.75
	leastBlame = 0.01
)

type link struct{ child, parent int }

// remedy is what the hub has learnt of a link that it blamed.
type remedy struct {
	loss      float64 // at the first try
	fullPower bool
	// shunnedSF, unless 0, is the SF at which it lost heavily at full power.
	shunnedSF int
}

// repairs are the hub's answers to the losses that it has seen. They outlast each schedule, and reach the
// nodes in the parts of the next.
type repairs struct {
	phy.Profile
	// routeRetries are the least for every link on a node's route. They cover the losses that cannot be
	// placed, such as those to a faint sender that shares one slot.
	routeRetries map[int]int
	links        map[link]remedy
	count        int // of the setups that losses have called for
}

func newRepairs(p phy.Profile) repairs {
	return repairs{Profile: p, routeRetries: map[int]int{}, links: map[link]remedy{}}
}

// route lists the nodes that send a node's packets on their way to the hub, from itself on.
func route(c *schedule.Cycle, v int) (senders []int) {
	for ; v != c.Hub && c.Has(v); v = c.Routes[v].Parent {
		senders = append(senders, v)
	}
	return senders
}

// canHelp reports whether a setup could do anything for a complaint.
func (r *repairs) canHelp(c *schedule.Cycle, about complaint) bool {
	for _, v := range about.carriers {
		if r.routeRetries[v] < wire.MaxRetries && slices.ContainsFunc(route(c, v), func(w int) bool { return c.CanRetryMore(r.Profile, w) }) {
			return true
		}
	}
	return slices.ContainsFunc(about.blamed, func(v int) bool {
		return c.Routes[v].DBm < r.MaxDBm || about.loss >= heavyLoss && r.links[link{v, c.Routes[v].Parent}].shunnedSF == 0
	})
}

// learn takes in the complaints under a schedule that has ended.
func (r *repairs) learn(c *schedule.Cycle, complaints []complaint) {
	for l, m := range r.links {
		m.loss *= keptBlame
		r.links[l] = m
	}
	maps.DeleteFunc(r.links, func(_ link, m remedy) bool { return m.loss < leastBlame })

	raised := map[int]bool{}
	for _, about := range complaints {
		for _, v := range about.carriers {
			if r.routeRetries[v] == 0 || about.lost >= alarmLosses && !raised[v] {
				r.routeRetries[v]++
				raised[v] = true
			}
		}
		for _, v := range about.blamed {
			r.blame(v, c.Routes[v], about.loss)
		}
	}
}

// blame answers a heavy loss with more power or, if there is no more, by making other parents look better.
func (r *repairs) blame(v int, to schedule.Route, seenLoss float64) {
	m := r.links[link{v, to.Parent}]
	m.loss = max(m.loss, lossBefore(seenLoss, to.Retries))
	switch {
	case m.loss < heavyLoss:
	case to.DBm < r.MaxDBm:
		m.fullPower = true
	default:
		m.shunnedSF = to.SF
	}
	r.links[link{v, to.Parent}] = m
}

// lossBefore is the inverse of schedule.LossAfter, to the next whole percent.
func lossBefore(loss float64, retries int) float64 {
	percent := 1
	for percent < 99 && schedule.LossAfter(float64(percent)/100, retries) < loss {
		percent++
	}
	return float64(percent) / 100
}

// level is a link's RSSI for the routing. That of a shunned link is the one that would explain its losses,
// but leaves it usable, as it may be the only one.
func (r *repairs) level(a, b int, measuredDBm float64) float64 {
	rssiDBm := measuredDBm
	for _, m := range [...]remedy{r.links[link{a, b}], r.links[link{b, a}]} {
		if m.shunnedSF != 0 {
			rssiDBm = min(rssiDBm, max(phy.LevelFor(m.loss, m.shunnedSF), phy.FloorDBm(r.MaxSF)-leewayDB))
		}
	}
	return rssiDBm
}

// apply adds the retry slots to a new schedule, and returns the nodes that are to send at full power.
func (r *repairs) apply(c *schedule.Cycle) (fullPower map[int]bool) {
	needs := make([]schedule.Need, len(c.Routes))
	for v := range c.Routes {
		if r.routeRetries[v] == 0 {
			continue
		}
		for _, w := range route(c, v) {
			needs[w].Retries = max(needs[w].Retries, r.routeRetries[v])
		}
	}
	for v, to := range c.Routes {
		if to.Parent == schedule.None {
			continue
		}
		need, blamedLoss := &needs[v], r.links[link{v, to.Parent}].loss
		need.Loss = max(blamedLoss, phy.LossAt(to.RSSIdBm, to.SF))
		// A link under the floor is sure to lose frames, so the hub does not wait to see it.
		suspect := need.Retries > 0 || blamedLoss > 0 || to.RSSIdBm < phy.FloorDBm(to.SF)
		for suspect && need.Retries < wire.MaxRetries && schedule.LossAfter(need.Loss, need.Retries) > aimedLoss {
			need.Retries++
		}
	}
	c.AddRetries(r.Profile, needs, 0)
	if r.count > 0 {
		r.insure(c)
	}

	fullPower = map[int]bool{}
	for v, to := range c.Routes {
		m, blamed := r.links[link{v, to.Parent}]
		if m.fullPower || blamed && to.Retries < needs[v].Retries {
			fullPower[v], c.Routes[v].DBm = true, r.MaxDBm
		}
	}
	return fullPower
}

// insure gives every link one retry, within the first half of the cycle. Each setup pairs the senders anew, and so
// moves the losses to faint senders elsewhere; an idle retry slot is far cheaper than a further setup.
func (r *repairs) insure(c *schedule.Cycle) {
	needs := make([]schedule.Need, len(c.Routes))
	for v, to := range c.Routes {
		if to.Parent != schedule.None {
			needs[v] = schedule.Need{Loss: phy.LossAt(to.RSSIdBm, to.SF), Retries: 1}
		}
	}
	c.AddRetries(r.Profile, needs, r.Cycle/2)
}
