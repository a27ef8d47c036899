package erasure

import (
	"cmp"
	"math"
	"slices"
)

// maxOptions bounds the work in a block, which grows as its fourth power.
const maxOptions = 4

// option is a value with a weight, whose meaning is its holder's.
type option struct {
	value  uint16
	weight float64
}

func addWeight(options []option, value uint16, weight float64) []option {
	for i := range options {
		if options[i].value == value {
			options[i].weight += weight
			return options
		}
	}
	return append(options, option{value, weight})
}

func heaviestFirst(a, b option) int { return cmp.Compare(b.weight, a.weight) }

// evidence is the log of how much likelier some values are than all the rest, summed over receivers.
type evidence []option

// add takes one receiver's probabilities for some of a number of values.
func (e *evidence) add(values int, listed []option) {
	rest := 1.0
	for _, o := range listed {
		rest -= o.weight
	}
	floor := (1-mapDoubt)*max(0, rest)/float64(max(1, values-len(listed))) + mapDoubt/float64(values)
	for _, o := range listed {
		if p := (1-mapDoubt)*o.weight + mapDoubt/float64(values); p > floor {
			*e = addWeight(*e, o.value, math.Log(p/floor))
		}
	}
}

// belief is a distribution: every value has the floor, and the options their weight on top of it.
type belief struct {
	floor   float64
	options []option // the likeliest first
}

func (e evidence) belief(values int) belief {
	const maxLogRatio = 40 // keeps a product of eight beliefs in range, however many receivers agree
	slices.SortStableFunc(e, heaviestFirst)
	b, total, excess := belief{options: e[:min(len(e), maxOptions)]}, float64(values), 0.0
	if len(e) > 0 {
		excess = max(0, e[0].weight-maxLogRatio)
	}
	for i, o := range b.options {
		b.options[i].weight = math.Expm1(max(0, o.weight-excess))
		total += b.options[i].weight
	}
	for i := range b.options {
		b.options[i].weight /= total
	}
	b.floor = 1 / total
	return b
}

func (b belief) probability(value uint16) float64 {
	for _, o := range b.options {
		if o.value == value {
			return b.floor + o.weight
		}
	}
	return b.floor
}
