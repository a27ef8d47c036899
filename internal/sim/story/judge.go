package story

import (
	"fmt"
	"slices"
)

// Relation is what law 1 or 2 says of two routes.
type Relation struct {
	// Route gives no less than Other, by law 2. If Same, it gives no more either, by law 1.
	Route, Other string
	Same         bool
	// Because is what Route has more of, or for law 1 what differs in their ways.
	Because string
	// Aspects are compared where both routes give them.
	Aspects Aspect
	// Packed says that one of the two got its error maps rounded.
	Packed bool
	// Declared says that the docs allow Route to give less. That is only counted.
	Declared bool
	// When, if set, says whether the relation holds in a story.
	When func(*Story) bool
}

// judge gathers the findings of one story.
type judge struct {
	*truth
	findings []Finding
	// given has what each route gave that is true.
	given map[string]facts
	// inHand has what one receiver heard clearly, or read with no code's help. No rounding can excuse losing that.
	inHand bag
	// misled says that a wrong payload has passed its CRC, which may spoil all that rests on it.
	misled bool
}

// Judge holds each result against the story, and the results against each other.
func (s *Story) Judge(results []Result, relations []Relation) []Finding {
	j := &judge{truth: newTruth(s), given: map[string]facts{}, inHand: bag{}}
	for receiver := range s.Receivers {
		isHarmed := func(f *Sent) bool { return f.Hearings[receiver].Damage != Clear }
		j.inHand.raiseTo(factsOf(slices.DeleteFunc(slices.Clone(s.Frames), isHarmed)))
	}
	for _, r := range results {
		j.given[r.Route] = newFacts()
		j.checkFrames(&r)
	}

	byRoute := map[string]*Result{}
	for _, r := range results {
		byRoute[r.Route] = &r
		j.checkUnits(&r)
		j.checkForwarded(&r)
		j.checkCounts(&r)
		j.checkOwed(&r)
	}

	for _, rel := range relations {
		a, b := byRoute[rel.Route], byRoute[rel.Other]
		if a != nil && b != nil && (rel.When == nil || rel.When(s)) {
			j.compare(rel, rel.Aspects&a.Gives&b.Gives)
		}
	}
	return j.findings
}

func (j *judge) find(kind Kind, fact, note string, routes ...string) {
	switch frames := j.frames[fact]; {
	case len(frames) == 1:
		note += fmt.Sprintf(" at %.3f s of day %d %s", frames[0].TimeS, frames[0].Day+1, frames[0].fate())
	case len(frames) > 1:
		note += fmt.Sprintf(" in %d frames from %.3f s of day %d on", len(frames), frames[0].TimeS, frames[0].Day+1)
	}
	j.findings = append(j.findings, Finding{kind, j.Seed, routes, fact, note})
}

func (j *judge) checkFrames(r *Result) {
	var read []*Sent
	for _, l := range r.Frames {
		switch {
		case !l.isVouchedFor():
		case !l.IsGood():
			j.checkClaims(r, l, nil)
		case j.sent[Payloads][l.Payload] > 0:
			f := j.frames[l.Payload][0]
			read = append(read, f)
			j.given[r.Route][Payloads].add(l.Payload)
			j.checkClaims(r, l, f)
		case j.isNearDamaged(l.Payload):
			j.misled = true
			j.find(passedCRC, l.Payload, "", r.Route)
		default:
			j.find(notSent(Payloads), l.Payload, "", r.Route)
		}
	}
	if len(r.Receivers) == 1 {
		j.inHand.raiseTo(factsOf(read))
	}
}

// checkClaims takes the frame that a line is of, or nil if its payload is too damaged to tell.
func (j *judge) checkClaims(r *Result, l Line, f *Sent) {
	for _, c := range l.claims() {
		switch {
		case f == nil && j.sent[Messages][c.text] > 0, f != nil && slices.Contains(f.truths(), c.text):
			j.given[r.Route][Messages].add(c.text)
		case c.network != APRS && j.isOtherTraffic(r, c.network, f):
			j.find(falseLabel, c.text, "", r.Route)
		case f == nil && j.Has(ReDCoS) && l.How != "intact" && j.readings[l.Spelling()] == nil:
			j.find(passedReDCoS, c.text, "", r.Route)
		default:
			j.find(notSent(Messages), c.text, "on "+l.Payload, r.Route)
		}
	}
}

// isOtherTraffic reports whether a frame is not of a network, as far as a route can see.
func (j *judge) isOtherTraffic(r *Result, network Network, f *Sent) bool {
	if f == nil { // only the user's own code can have vouched for it
		f = j.Frames[0]
	}
	return f.Network != network || f.Inner != nil && !r.Codes
}

func (j *judge) checkUnits(r *Result) {
	given, places := j.given[r.Route], map[string]string{}
	confirmed, doubted := bag{}, bag{}
	for _, u := range r.Units {
		reading := j.readings[u.Spelling()]
		if reading == nil {
			j.find(j.kindOfFalse(u), u.Spelling(), "as "+u.How, r.Route)
			continue
		}

		// A unit may come once as unconfirmed, and again when it is confirmed.
		name, seen := reading.name(), confirmed
		if u.Unconfirmed {
			seen = doubted
		}
		seen.add(name)
		if seen[name] > j.sent[Readings][name] {
			j.find(j.excused(twice(Readings), Readings), name, "as "+u.How, r.Route)
		}
		if confirmed[name]+doubted[name] > j.sent[Readings][name] {
			continue
		}

		record := fmt.Sprintf("%s in session %d", u.Spelling(), u.Session)
		j.frames[record] = j.frames[name]
		j.inHand[record] = min(1, j.inHand[name])
		given[Units].add(record)
		if reading.Own {
			given[Readings].add(name)
		}

		if u.FCnt == nil {
			continue
		}
		place := fmt.Sprintf("%s #%d in session %d", u.Device, *u.FCnt, u.Session)
		if other, taken := places[place]; taken && other != name {
			j.find(sharedPlace, place, "", r.Route)
		}
		places[place] = name
	}

	// A server's frames show their data too, besides its units.
	for _, l := range r.Frames {
		isJudged := slices.ContainsFunc(r.Units, func(u Unit) bool { return u.Spelling() == l.Spelling() })
		if l.Data != "" && !isJudged && j.readings[l.Spelling()] == nil {
			j.find(j.kindOfFalse(l.Unit), l.Spelling(), "on its frame, as "+l.How, r.Route)
		}
	}
}

// kindOfFalse says why a unit came that was not sent.
func (j *judge) kindOfFalse(u Unit) Kind {
	misread := j.misreadByReDCoS(u)
	switch {
	case u.Unconfirmed:
		return unconfirmed
	case j.isMACOnly(u):
		return macZeros
	case j.Has(SensorReset) && u.How == "dare":
		return afterReset
	case misread != nil && misread.Inner == nil:
		return neighboursReDCoS
	case misread != nil:
		return passedReDCoS
	case j.misled && u.Device != "":
		return passedCRC
	}
	return notSent(Readings)
}

func (j *judge) checkForwarded(r *Result) {
	for _, payload := range r.Forwarded {
		switch {
		case j.sent[Forwarded][payload] > 0:
			j.given[r.Route][Forwarded].add(payload)
		case j.isNearDamaged(payload) && j.misled:
			j.find(passedCRC, payload, "forwarded", r.Route)
		case j.Has(ReDCoS) && slices.ContainsFunc(j.findings, isOfReDCoS(r.Route)):
			j.find(passedReDCoS, payload, "forwarded", r.Route)
		default:
			j.find(notSent(Forwarded), payload, "", r.Route)
		}
	}
}

func isOfReDCoS(route string) func(Finding) bool {
	return func(f Finding) bool {
		return f.Routes[0] == route && (f.Kind == passedReDCoS || f.Kind == neighboursReDCoS)
	}
}

// checkCounts finds what came more often than it was sent.
func (j *judge) checkCounts(r *Result) {
	for _, a := range []Aspect{Payloads, Messages, Forwarded} {
		extra := j.given[r.Route][a].beyond(j.sent[a])
		for _, fact := range extra {
			j.find(twice(a), fact, "", r.Route)
		}
		if len(extra) > 0 {
			return
		}
	}
}

// checkOwed names only the first aspect that falls short, since the later ones follow from it.
func (j *judge) checkOwed(r *Result) {
	for _, a := range aspects {
		if r.Gives&a == 0 {
			continue
		}
		owed := bag{}
		for _, receiver := range r.Receivers {
			owed.raiseTo(j.owed(r, receiver)[a])
		}

		lacking := owed.beyond(j.given[r.Route][a])
		for _, fact := range lacking {
			j.find(j.excused(missing(a), a), fact, "", r.Route)
		}
		if len(lacking) > 0 {
			return
		}
	}
}

// excused returns the known or chance kind that spoils a story's units, or else the kind given.
func (j *judge) excused(kind Kind, a Aspect) Kind {
	switch {
	case a&(Readings|Units) == 0:
		return kind
	case j.Has(CodeInside):
		return insideUplink
	case j.Has(SensorReset):
		return afterReset
	}
	return kind
}

// compare names only the first aspect that differs, since the later ones follow from it.
func (j *judge) compare(rel Relation, compared Aspect) {
	for _, a := range aspects {
		if compared&a == 0 {
			continue
		}
		before := len(j.findings)
		j.findLost(rel, a, rel.Route, rel.Other)
		if rel.Same {
			j.findLost(rel, a, rel.Other, rel.Route)
		}
		if len(j.findings) > before {
			return
		}
	}
}

func (j *judge) findLost(rel Relation, a Aspect, loser, other string) {
	has := j.given[loser][a]
	lost := j.given[other][a].beyond(has)
	isOutOfHand := func(fact string) bool { return has[fact] >= j.inHand[fact] }
	isAtLimit := func(fact string) bool {
		return isOutOfHand(fact) && slices.ContainsFunc(j.frames[fact], (*Sent).isDamaged)
	}
	// What DaRe rebuilt from a frame goes with it. What is forwarded cannot flip unless something before it did.
	hasFlipped := rel.Packed && a != Forwarded && slices.ContainsFunc(lost, isAtLimit)

	for _, fact := range lost {
		kind := fault(2, "%v lost by %s", a, rel.Because)
		switch {
		case rel.Declared:
			kind = Kind{Law: 1, Name: rel.Because, Standing: Declared}
		case hasFlipped && isOutOfHand(fact):
			kind = flipped
		case rel.Same:
			kind = fault(1, "%v differ by %s", a, rel.Because)
		}
		j.find(j.excused(kind, a), fact, "lacking in the first", loser, other)
	}
}
