package story

import (
	"cmp"
	"maps"
	"slices"
)

// Tally adds up many stories. Its zero value is empty.
type Tally struct {
	Stories, Frames int
	routes          map[string]*RouteTally
	kinds           map[Kind]*KindTally
}

// RouteTally is what one route gave, and in how many stories it was at fault.
type RouteTally struct {
	Route                                    string
	Stories, Faulty                          int
	Payloads, Messages, Forwarded            int
	Units, UnitsRecovered, UnitsNotConfirmed int
}

// KindTally is how often a kind was found.
type KindTally struct {
	Kind
	// Facts counts each once in a story, however many routes had it wrong.
	Facts  int
	Seeds  []uint64
	Routes []string
}

// Add takes a story that was played and judged.
func (t *Tally) Add(s *Story, results []Result, findings []Finding) {
	if t.routes == nil {
		t.routes, t.kinds = map[string]*RouteTally{}, map[Kind]*KindTally{}
	}
	t.Stories++
	t.Frames += len(s.Frames)

	for _, r := range results {
		if t.routes[r.Route] == nil {
			t.routes[r.Route] = &RouteTally{Route: r.Route}
		}
		t.routes[r.Route].add(r, findings)
	}

	counted := map[[2]string]bool{}
	for _, f := range findings {
		if t.kinds[f.Kind] == nil {
			t.kinds[f.Kind] = &KindTally{Kind: f.Kind}
		}
		k := t.kinds[f.Kind]
		k.Seeds, k.Routes = withSorted(k.Seeds, f.Seed), withSorted(k.Routes, f.Routes[0])
		if key := [2]string{f.Name, f.Fact}; !counted[key] {
			counted[key] = true
			k.Facts++
		}
	}
}

func withSorted[T cmp.Ordered](set []T, value T) []T {
	at, found := slices.BinarySearch(set, value)
	if found {
		return set
	}
	return slices.Insert(set, at, value)
}

func (t *RouteTally) add(r Result, findings []Finding) {
	t.Stories++
	if slices.ContainsFunc(findings, func(f Finding) bool { return f.Standing == Fault && f.Routes[0] == r.Route }) {
		t.Faulty++
	}

	t.Payloads += count(r.Frames, Line.IsGood)
	t.Messages += count(r.Frames, func(l Line) bool { return len(l.claims()) > 0 })
	t.Forwarded += len(r.Forwarded)
	t.Units += len(r.Units)
	t.UnitsRecovered += count(r.Units, func(u Unit) bool { return u.How != "intact" })
	t.UnitsNotConfirmed += count(r.Units, func(u Unit) bool { return u.Unconfirmed })
}

func count[T any](all []T, counts func(T) bool) (n int) {
	for _, one := range all {
		if counts(one) {
			n++
		}
	}
	return n
}

// Routes returns them by name.
func (t *Tally) Routes() []*RouteTally {
	return slices.SortedFunc(maps.Values(t.routes), func(a, b *RouteTally) int { return cmp.Compare(a.Route, b.Route) })
}

// Kinds returns those that were found, by standing and law.
func (t *Tally) Kinds() []*KindTally {
	return slices.SortedFunc(maps.Values(t.kinds), func(a, b *KindTally) int {
		return cmp.Or(cmp.Compare(a.Standing, b.Standing), cmp.Compare(a.Law, b.Law), cmp.Compare(a.Name, b.Name))
	})
}

// Fails reports whether a kind is a fault, or a chance that has come too often. Its bound is rounded up.
func (t *Tally) Fails(k *KindTally) bool {
	return k.Standing == Fault || k.Standing == Chance && k.Facts > (t.Frames+k.OneIn-1)/k.OneIn
}
