package meshrun

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/app/draw/meshplot"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/mesh"
)

// Plan plans the network in a file, and draws it if there is a plotPath.
func (r Run) Plan(path, plotPath string, force bool) error {
	if plotPath != "" && !slices.Contains([]string{"png", "svg", "pdf"}, outfile.Format(plotPath)) {
		return usage.Errorf("--plot takes a file whose name ends in .png, .svg or .pdf")
	}
	if err := outfile.CheckFree(plotPath, force); err != nil {
		return err
	}
	n, err := r.readNetwork(path)
	if err != nil {
		return err
	}
	plan, err := mesh.NewPlan(n)
	if err != nil {
		return err
	}
	if plotPath != "" {
		if err := outfile.Write(plotPath, force, func(w io.Writer) error { return meshplot.Write(w, outfile.Format(plotPath), plan) }); err != nil {
			return err
		}
	}
	defer summarizePlan(r.Log, plan)
	return printResult(r, plan, planTables)
}

func linkCells(l *mesh.LinkPlan) string {
	if l == nil {
		return "ANT\t-\t-"
	}
	rssi := "-"
	if l.RSSIdBm != 0 {
		rssi = fmt.Sprintf("%.0f", l.RSSIdBm)
	}
	if l.Weak {
		rssi += " weak"
	}
	return fmt.Sprintf("%d\t%d\t%s", l.SF, l.PowerDBm, rssi)
}

func planTables(w io.Writer, p *mesh.Plan) {
	fmt.Fprintln(w, "NODE\tROLE\tTO\tHOPS\tSENDS\tSF\tdBm\tRSSI\tDATA µA\tALL µA\tYEARS\t| STAR SF\tdBm\tµA\tYEARS")
	for _, n := range p.Nodes {
		star := "none\t-\t-\t-"
		if n.Star.Reachable {
			star = fmt.Sprintf("%d\t%d\t%.1f\t%.2f", n.Star.SF, n.Star.PowerDBm, n.Star.CurrentUA, n.Star.LifeYears)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d\t%s\t%.1f\t%.1f\t%.2f\t| %s\n",
			n.ID, n.Role, cmp.Or(n.Parent, "gateway"), n.Hops, n.Sends, linkCells(n.Radio), n.DataUA, n.CurrentUA, n.LifeYears, star)
	}
	if len(p.Clusters) > 0 {
		fmt.Fprintln(w, "\nANT HEAD\tYEARS WITH HANDOVERS\tMEMBERS")
	}
	for _, c := range p.Clusters {
		fmt.Fprintf(w, "%s\t%.1f\t%s\n", c.Head, c.LifeYears, strings.Join(c.Members, ", "))
	}
	fmt.Fprintln(w, "\nSLOT\tSTART s\tHOPS")
	for i, hops := range p.Slots {
		cells := make([]string, len(hops))
		for j, hop := range hops {
			cells[j] = hop.From + "→" + hop.To
		}
		fmt.Fprintf(w, "%d\t%.3f\t%s\n", i+1, p.SlotTimes[i].StartS, strings.Join(cells, "  "))
	}
	if len(p.Uplink) > 0 {
		fmt.Fprintf(w, "%d-%d\t%.3f\t%s→gateway\n", len(p.Slots)+1, len(p.Slots)+len(p.Uplink), p.Uplink[0].StartS, p.Hub)
	}
}

func lifeText(years float64) string {
	if years < 1 {
		return text.Count(int(math.Round(years*365.25)), "day")
	}
	return fmt.Sprintf("%.1f years", years)
}

func summarizePlan(w io.Writer, p *mesh.Plan) {
	fmt.Fprintf(w, "%s, hub %s: %s (lower bound %d, Algorithm 1 takes %d), then %d of uplink; active for %.1f s in every %g s.\n",
		text.Count(len(p.Nodes), "node"), p.Hub, text.Count(len(p.Slots), "slot"), p.LowerBound, p.PaperSlots, len(p.Uplink), p.ActiveS, p.Network.Settings.CycleS)
	first := slices.MinFunc(p.Nodes, func(a, b mesh.NodePlan) int { return cmp.Compare(a.LifeYears, b.LifeYears) })
	fmt.Fprintf(w, "The first battery to run out is node %s's, after %s.\n", first.ID, lifeText(first.LifeYears))
	for _, warning := range []struct {
		format  string
		applies func(mesh.NodePlan) bool
	}{
		{"Links without their margin, from: %s.\n", func(n mesh.NodePlan) bool { return n.Radio != nil && n.Radio.Weak }},
		{"Sending for over 1%% of the time, which some bands forbid: %s.\n", func(n mesh.NodePlan) bool { return n.DutyPercent > 1 }},
		{"Out of a star's reach, even at SF12: %s.\n", func(n mesh.NodePlan) bool { return !n.Star.Reachable }},
	} {
		var ids []string
		for _, n := range p.Nodes {
			if warning.applies(n) {
				ids = append(ids, n.ID)
			}
		}
		if ids != nil {
			fmt.Fprintf(w, warning.format, shortList(ids))
		}
	}
	if meshplot.Positions(p) == nil {
		fmt.Fprintln(w, "With no positions, the star's figures take each node to be as far away as its route is long.")
	}
}
