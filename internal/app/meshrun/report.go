package meshrun

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/mesh"
)

// maxEvents are listed in the table.
const maxEvents = 40

func reportTables(w io.Writer, r *mesh.Report) {
	energy := func(o mesh.Outcome) string {
		if o.Dead {
			return fmt.Sprintf("%.1f\tdead", o.CurrentUA)
		}
		return fmt.Sprintf("%.1f\t%.2f", o.CurrentUA, o.LifeYears)
	}
	star := func(o mesh.Outcome) string {
		delivered, _, _ := strings.Cut(rateCells(o.Rates), "\t")
		return delivered + "\t" + energy(o)
	}
	fmt.Fprintln(w, "NODE\tDELIVERED\tERRORS\tMISSED\tLATENCY s\tµA\tYEARS\t| ADR STAR\tµA\tYEARS\t| SF12 STAR\tµA\tYEARS")
	for _, n := range r.Nodes {
		fmt.Fprintf(w, "%s\t%s\t%.2f\t%s\t| %s\t| %s\n", n.ID, rateCells(n.Mesh.Rates), n.Mesh.MeanLatencyS, energy(n.Mesh), star(n.ADRStar), star(n.Star))
	}
	fmt.Fprintln(w, "\nTIME\tNODE\tEVENT")
	hidden := 0
	for i, e := range r.Events {
		if i < maxEvents || slices.Contains([]string{"failed", "drained", "joined"}, e.Kind) {
			fmt.Fprintf(w, "%s\t%s\t%s\n", clockText(e.TimeS), e.Node, eventText(e))
		} else {
			hidden++
		}
	}
	if hidden > 0 {
		fmt.Fprintf(w, "… and %d more, which --json lists\n", hidden)
	}
}

func clockText(seconds float64) string {
	whole := int(seconds)
	return fmt.Sprintf("%dd %02d:%02d:%02d", whole/86400, whole/3600%24, whole/60%60, whole%60)
}

func eventText(e mesh.Event) string {
	switch {
	case e.Kind == "scheduled" && e.RetrySlots > 0:
		return fmt.Sprintf("spread a schedule of %s, and %d to try again", text.Count(e.Slots, "slot"), e.RetrySlots)
	case e.Kind == "scheduled":
		return "spread a schedule of " + text.Count(e.Slots, "slot")
	case e.Kind == "overfull":
		return "could not fit the schedule in the cycle"
	case e.Kind == "elected":
		return "was elected head of its cluster"
	case e.Kind == "took_over":
		return "took over as head of its cluster"
	case e.Kind == "reset" && len(e.Nodes) == 0 && len(e.Lossy) > 0:
		return "sent the reset beacon, to mend the losses of " + shortList(e.Lossy)
	case e.Kind == "reset" && len(e.Nodes) == 0:
		return "sent the reset beacon, on request"
	case e.Kind == "reset":
		return "sent the reset beacon, having lost " + shortList(e.Nodes)
	case len(e.Nodes) > 0:
		return e.Kind + "; nothing came after that from " + shortList(e.Nodes)
	case e.HealedS == 0:
		return e.Kind
	}
	return fmt.Sprintf("%s; all living nodes had delivered again after %v", e.Kind, time.Duration(e.HealedS)*time.Second)
}
