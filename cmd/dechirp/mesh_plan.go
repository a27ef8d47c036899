package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/draw/meshplot"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/mesh"
)

func meshPlanCommand() *cobra.Command {
	var (
		network       meshNetworkFlags
		asJSON, force bool
		plotPath      string
	)
	cmd := &cobra.Command{
		Use:   "plan FILE",
		Short: "Work out the routes, the schedule and the battery lives",
		Long:  "Work out a mesh's routes, TDMA schedule, link powers and battery lives, beside a LoRaWAN star's.\n\n" + meshFileHelp,
		Example: `  echo '{"hub":"1","links":[["1","2"],["2","3"],["1","4"]]}' | dechirp mesh plan -
  dechirp mesh plan farm.csv --cycle 5m --max-sf 9 --plot farm.png --json > plan.json`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the plan as one JSON object, which audit reads")
	cmd.Flags().StringVar(&plotPath, "plot", "", "draw the network and the schedule in a .png, .svg or .pdf `FILE`")
	cmd.Flags().BoolVar(&force, "force", false, "overwrite an existing plot")
	network.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if plotPath != "" && !slices.Contains([]string{"png", "svg", "pdf"}, meshPlotFormat(plotPath)) {
			return usagef("--plot takes a file whose name ends in .png, .svg or .pdf")
		}
		if err := outfile.CheckFree(plotPath, force); err != nil {
			return err
		}
		n, err := network.read(cmd, args[0])
		if err != nil {
			return err
		}
		plan, err := mesh.NewPlan(n)
		if err != nil {
			return err
		}
		if plotPath != "" {
			if err := meshWriteFile(plotPath, force, func(w io.Writer) error { return meshplot.Write(w, meshPlotFormat(plotPath), plan) }); err != nil {
				return err
			}
		}
		defer meshSummarizePlan(cmd.ErrOrStderr(), plan)
		return meshPrint(cmd, asJSON, plan, meshPlanTables)
	})
	return cmd
}

func meshLinkCells(l *mesh.LinkPlan) string {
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

func meshPlanTables(w io.Writer, p *mesh.Plan) {
	fmt.Fprintln(w, "NODE\tROLE\tTO\tHOPS\tSENDS\tSF\tdBm\tRSSI\tDATA µA\tALL µA\tYEARS\t| STAR SF\tdBm\tµA\tYEARS")
	for _, n := range p.Nodes {
		star := "none\t-\t-\t-"
		if n.Star.Reachable {
			star = fmt.Sprintf("%d\t%d\t%.1f\t%.2f", n.Star.SF, n.Star.PowerDBm, n.Star.CurrentUA, n.Star.LifeYears)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d\t%s\t%.1f\t%.1f\t%.2f\t| %s\n",
			n.ID, n.Role, cmp.Or(n.Parent, "gateway"), n.Hops, n.Sends, meshLinkCells(n.Radio), n.DataUA, n.CurrentUA, n.LifeYears, star)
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

func meshLife(years float64) string {
	if years < 1 {
		return text.Count(int(math.Round(years*365.25)), "day")
	}
	return fmt.Sprintf("%.1f years", years)
}

func meshSummarizePlan(w io.Writer, p *mesh.Plan) {
	fmt.Fprintf(w, "%s, hub %s: %s (lower bound %d, Algorithm 1 takes %d), then %d of uplink; active for %.1f s in every %g s.\n",
		text.Count(len(p.Nodes), "node"), p.Hub, text.Count(len(p.Slots), "slot"), p.LowerBound, p.PaperSlots, len(p.Uplink), p.ActiveS, p.Network.Settings.CycleS)
	first := slices.MinFunc(p.Nodes, func(a, b mesh.NodePlan) int { return cmp.Compare(a.LifeYears, b.LifeYears) })
	fmt.Fprintf(w, "The first battery to run out is node %s's, after %s.\n", first.ID, meshLife(first.LifeYears))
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
			fmt.Fprintf(w, warning.format, meshList(ids))
		}
	}
	if meshplot.Positions(p) == nil {
		fmt.Fprintln(w, "With no positions, the star's figures take each node to be as far away as its route is long.")
	}
}

func meshPlotFormat(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}
