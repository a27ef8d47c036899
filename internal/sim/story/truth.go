package story

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// bag counts facts.
type bag map[string]int

func (b bag) add(facts ...string) {
	for _, fact := range facts {
		b[fact]++
	}
}

// raiseTo gives each fact the higher of its two counts.
func (b bag) raiseTo(other bag) {
	for fact, n := range other {
		b[fact] = max(b[fact], n)
	}
}

// beyond returns the facts of which b has more than other, in order.
func (b bag) beyond(other bag) (facts []string) {
	for fact, n := range b {
		if n > other[fact] {
			facts = append(facts, fact)
		}
	}
	slices.Sort(facts)
	return facts
}

// facts has a bag for each aspect.
type facts map[Aspect]bag

func newFacts() facts {
	f := facts{}
	for _, a := range aspects {
		f[a] = bag{}
	}
	return f
}

// truth is a story, laid out for looking things up.
type truth struct {
	*Story
	// sent has each fact as often as it may come. Its Readings are anybody's.
	sent facts
	// frames has those that carried each fact.
	frames map[string][]*Sent
	// readings are found by any spelling of theirs.
	readings map[string]*Reading
}

func newTruth(s *Story) *truth {
	t := &truth{Story: s, sent: newFacts(), frames: map[string][]*Sent{}, readings: map[string]*Reading{}}
	for _, r := range s.Readings {
		if r.Data != nil {
			t.readings[r.name()] = r
			t.readings[spell(r.DevEUI, fmt.Sprint(r.Counter), hex.EncodeToString(r.Data))] = r
		}
		if r.Device != "" {
			t.sent[Readings].add(r.name())
		}
	}
	for _, f := range s.Frames {
		t.addFrame(f)
	}
	return t
}

func (t *truth) addFrame(f *Sent) {
	note := func(a Aspect, facts ...string) {
		t.sent[a].add(facts...)
		for _, fact := range facts {
			t.frames[fact] = append(t.frames[fact], f)
		}
	}
	payload, inner := hex.EncodeToString(f.Payload), hex.EncodeToString(f.Inner)
	note(Payloads, payload)
	note(Messages, f.truths()...)
	t.sent[Forwarded].add(payload)
	if f.Inner != nil {
		note(Forwarded, inner)
	}

	r := f.Reading
	if r == nil {
		return
	}
	t.frames[r.name()] = append(t.frames[r.name()], f)
	// With no DaRe, a code's data is all that it carries. That has no counter, so each repeat gives it.
	isWhole := f.Inner != nil && !t.Has(DaRe)
	if r.Device == "" || isWhole {
		t.sent[Readings].add(r.name())
	}
	if isWhole {
		t.readings[inner] = r
		t.readings[spell(r.Device, fmt.Sprint(r.Counter), inner)] = r
	}
}

func (f *Sent) truths() []string { return slices.Concat(f.Says, f.Secret, f.mayShow) }

// owed returns what a receiver heard so clearly that a route must give it.
func (t *truth) owed(r *Result, receiver int) facts {
	owed := newFacts()
	for _, f := range t.Frames {
		if f.Hearings[receiver].Damage != Clear {
			continue
		}
		if f.HasCRC {
			owed[Payloads].add(hex.EncodeToString(f.Payload))
		}
		if f.Inner != nil && !r.Codes || r.BytesOnly && f.Network != LoRaWAN && f.Reading == nil {
			continue
		}

		owed[Messages].add(f.Says...)
		if r.Keys {
			owed[Messages].add(f.Secret...)
		}
		if f.Uplink != nil {
			owed[Forwarded].add(hex.EncodeToString(f.Bare()))
		}
		if f.Own && f.Reading != nil && f.Reading.Data != nil && (r.Decrypted || f.Reading.Readable && (r.Keys || !t.Has(Encrypted))) {
			owed[Readings].owe(f.Reading)
		}
	}
	return owed
}

// factsOf returns what follows from some frames alone.
func factsOf(frames []*Sent) bag {
	all := bag{}
	for _, f := range frames {
		all.add(hex.EncodeToString(f.Payload))
		all.add(f.truths()...)
		if f.Reading != nil {
			all.owe(f.Reading)
		}
	}
	return all
}

// owe counts a reading with a counter once. Its repeats are one reading, and a life that repeats the last looks like them.
func (b bag) owe(r *Reading) {
	if r.Device == "" || b[r.name()] == 0 {
		b.add(r.name())
	}
}

// isNearDamaged reports whether a payload is that of a frame which some receiver heard badly, with under half of it wrong.
func (t *truth) isNearDamaged(payload string) bool {
	heard, _ := hex.DecodeString(payload) // or it is near nothing
	return slices.ContainsFunc(t.Frames, func(f *Sent) bool {
		return f.isDamaged() && len(heard) == len(f.Payload) && 2*differences(heard, f.Payload) <= len(heard)
	})
}

func (f *Sent) isDamaged() bool {
	return slices.ContainsFunc(f.Hearings, func(h Hearing) bool { return h.Damage != Clear && h.Damage != Lost })
}

// differences counts over the shorter of the two.
func differences(a, b []byte) (n int) {
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			n++
		}
	}
	return n
}

// isMACOnly reports whether a unit is zeros at a counter that carried no reading.
func (t *truth) isMACOnly(u Unit) bool {
	return u.FCnt != nil && strings.Trim(u.Data, "0") == "" && slices.ContainsFunc(t.Readings, func(r *Reading) bool {
		return r.Data == nil && r.Counter == *u.FCnt && (r.Device == u.Device || r.DevEUI == u.Device)
	})
}

// misreadByReDCoS returns the frame, if any, from which ReDCoS may have made a unit's wrong data.
func (t *truth) misreadByReDCoS(u Unit) *Sent {
	if !t.Has(ReDCoS) || u.How != "vote" && u.How != "crc" && u.How != "error_map" {
		return nil
	}
	data, _ := hex.DecodeString(u.Data) // or it is near nothing
	codedBytes := len(t.Frames[0].Payload)

	// The code leaves its data in the open, so the frame is the one that holds most of the unit.
	var nearest *Sent
	fewest := len(data)
	for _, f := range t.Frames {
		for at := 0; len(f.Payload) == codedBytes && at+len(data) <= codedBytes; at++ {
			if n := differences(data, f.Payload[at:]); n < fewest && (f.Inner == nil || f.isDamaged()) {
				nearest, fewest = f, n
			}
		}
	}
	return nearest
}
