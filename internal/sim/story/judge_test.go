package story

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"
)

// faultless is the result of a route that reads every frame that reached any receiver.
func faultless(t *testing.T, s *Story, route string) Result {
	r := Result{Route: route, Keys: true, Codes: true, Gives: Everything}
	for receiver := range s.Receivers {
		r.Receivers = append(r.Receivers, receiver)
	}
	var given []*Reading
	for _, f := range s.Frames {
		if !slices.ContainsFunc(f.Hearings, func(h Hearing) bool { return h.Damage != Lost }) {
			continue
		}
		l := lineOf(t, s, f)
		l.CRC, l.Payload = "ok", hex.EncodeToString(f.Payload)
		if u := f.Reading; u != nil && u.Data != nil && (u.Device == "" || !slices.Contains(given, u)) {
			given = append(given, u)
			l.Unit = Unit{Data: hex.EncodeToString(u.Data), How: "intact"}
			if u.Device != "" {
				l.Device, l.FCnt = u.Device, new(u.Counter)
			}
		}
		r.Add(l)
		r.Forwarded = append(r.Forwarded, hex.EncodeToString(f.Bare()))
	}
	return r
}

func kindsOf(findings []Finding) (kinds []Kind) {
	for _, f := range findings {
		if !slices.Contains(kinds, f.Kind) {
			kinds = append(kinds, f.Kind)
		}
	}
	return kinds
}

func TestAFaultlessRouteHasNoFault(t *testing.T) {
	for seed := range uint64(100) {
		s := Draw(seed)
		if s.Has(DeviceRestart) { // it gives no sessions
			continue
		}
		for _, f := range s.Judge([]Result{faultless(t, s, "a"), faultless(t, s, "b")}, []Relation{{Route: "a", Other: "b", Same: true, Aspects: Everything}}) {
			if f.Kind != falseLabel {
				t.Error(f)
			}
		}
	}
}

// flip changes the last digit of some hex.
func flip(digits string) string {
	last := "0"
	if strings.HasSuffix(digits, "0") {
		last = "1"
	}
	return digits[:len(digits)-1] + last
}

func TestDoctoredResultsAreFound(t *testing.T) {
	sensor := drawWith(1, Encrypted, KeysGiven, DaRe, MACOnly, WeakFrames, TwoReceivers)
	at := func(holds func(*Sent) bool) int { return slices.IndexFunc(sensor.Frames, holds) }
	heardAs := func(d Damage) func(*Sent) bool {
		return func(f *Sent) bool {
			return f.Reading.Data != nil && f.Hearings[0].Damage == d && f.Hearings[1].Damage == d
		}
	}
	plain, weak, mac := at(heardAs(Clear)), at(heardAs(Weak)), at(func(f *Sent) bool { return f.Reading.Data == nil })
	unitOf := func(r *Result, frame int) *Unit {
		return &r.Units[slices.IndexFunc(r.Units, func(u Unit) bool { return *u.FCnt == sensor.Frames[frame].Reading.Counter })]
	}
	dropUnit := func(r *Result, frame int) {
		counter := *unitOf(r, frame).FCnt
		r.Units = slices.DeleteFunc(r.Units, func(u Unit) bool { return *u.FCnt == counter })
	}
	addUnit := func(r *Result, frame int, data string, isUnconfirmed bool) {
		reading := sensor.Frames[frame].Reading
		r.Units = append(r.Units, Unit{Data: data, Device: reading.Device, FCnt: &reading.Counter, How: "dare", Unconfirmed: isUnconfirmed})
	}
	dropWeak := func(r *Result) { r.Frames[weak].CRC, r.Frames[weak].How = "bad", "" }

	same, more := Relation{Same: true, Because: "x"}, Relation{Because: "x"}
	packed := Relation{Same: true, Because: "x", Packed: true}
	for name, c := range map[string]struct {
		doctor   func(*Result)
		relation *Relation
		want     []Kind
	}{
		"no output": {func(r *Result) { r.Frames, r.Units, r.Forwarded = nil, nil, nil }, nil, []Kind{missing(Payloads)}},
		"no label":  {func(r *Result) { r.Frames[plain].LoRaWAN = nil }, nil, []Kind{missing(Messages)}},
		"no unit":   {func(r *Result) { dropUnit(r, plain) }, nil, []Kind{missing(Readings)}},
		"no uplink": {func(r *Result) { r.Forwarded = nil }, nil, []Kind{missing(Forwarded)}},

		"a made-up payload":    {func(r *Result) { r.Add(Line{CRC: "ok", Payload: "0102"}) }, nil, []Kind{notSent(Payloads)}},
		"a made-up sender":     {func(r *Result) { r.Frames[weak].LoRaWAN.DevAddr = "01020304" }, nil, []Kind{notSent(Messages)}},
		"a made-up unit":       {func(r *Result) { addUnit(r, weak, "ab", false) }, nil, []Kind{notSent(Readings)}},
		"a made-up frame data": {func(r *Result) { r.Frames[weak].Data = "ab" }, nil, []Kind{notSent(Readings)}},
		"a made-up uplink":     {func(r *Result) { r.Forwarded = append(r.Forwarded, "0102") }, nil, []Kind{notSent(Forwarded)}},
		"zeros for a reading":  {func(r *Result) { addUnit(r, weak, "0000", false) }, nil, []Kind{notSent(Readings)}},

		"a frame twice":   {func(r *Result) { r.Frames = append(r.Frames, r.Frames[0]) }, nil, []Kind{twice(Payloads)}},
		"a unit twice":    {func(r *Result) { r.Units = append(r.Units, r.Units[0]) }, nil, []Kind{twice(Readings)}},
		"an uplink twice": {func(r *Result) { r.Forwarded = append(r.Forwarded, r.Forwarded[0]) }, nil, []Kind{twice(Forwarded)}},

		"a near miss":            {func(r *Result) { r.Frames[weak].Payload = flip(r.Frames[weak].Payload) }, nil, []Kind{passedCRC}},
		"zeros for MAC commands": {func(r *Result) { addUnit(r, mac, "0000", false) }, nil, []Kind{macZeros}},
		"a doubted unit":         {func(r *Result) { addUnit(r, weak, "ab", true) }, nil, []Kind{unconfirmed}},

		"a weak frame, alone":  {dropWeak, nil, nil},
		"a weak frame, law 1":  {dropWeak, &same, []Kind{fault(1, "payloads differ by x")}},
		"a weak frame, law 2":  {dropWeak, &more, []Kind{fault(2, "payloads lost by x")}},
		"a weak frame, packed": {dropWeak, &packed, []Kind{flipped}},
		"a weak unit":          {func(r *Result) { dropUnit(r, weak) }, &more, []Kind{fault(2, "readings lost by x")}},
		"another session":      {func(r *Result) { unitOf(r, plain).Session++ }, &packed, []Kind{fault(1, "units' records differ by x")}},
	} {
		doctored := faultless(t, sensor, "doctored")
		c.doctor(&doctored)
		var relations []Relation
		if r := c.relation; r != nil {
			relations = []Relation{{Route: "doctored", Other: "faultless", Same: r.Same, Because: r.Because, Aspects: Everything, Packed: r.Packed}}
		}
		if got := sensor.Judge([]Result{doctored, faultless(t, sensor, "faultless")}, relations); !slices.Equal(kindsOf(got), c.want) {
			t.Errorf("%s: found %q, want %v", name, got, c.want)
		}
	}

	// Rounding cannot excuse the loss of what one receiver read alone.
	doctored, alone := faultless(t, sensor, "doctored"), faultless(t, sensor, "alone")
	dropWeak(&doctored)
	alone.Receivers = []int{0}
	got := sensor.Judge([]Result{doctored, alone}, []Relation{{Route: "doctored", Other: "alone", Because: "x", Aspects: Everything, Packed: true}})
	if !slices.Equal(kindsOf(got), []Kind{fault(2, "payloads lost by x")}) {
		t.Errorf("found %q", got)
	}
}

func TestAKnownKindHidesNoOtherFault(t *testing.T) {
	for _, s := range []*Story{drawWith(1, Encrypted, KeysGiven, DaRe, SensorReset), drawWith(1, Encrypted, KeysGiven, CodeInside)} {
		r := faultless(t, s, "doctored")
		r.Units = append(r.Units, Unit{Data: "ab", Device: r.Units[0].Device, FCnt: r.Units[0].FCnt, How: "intact"})
		if got := s.Judge([]Result{r}, nil); !slices.Equal(kindsOf(got), []Kind{notSent(Readings)}) {
			t.Errorf("with %s, found %q", s.Outline(), got)
		}
	}
}

func TestChanceFailsPastItsBound(t *testing.T) {
	var tally Tally
	s := Draw(1)
	fails := func(fact string, kind Kind) bool {
		tally.Add(s, nil, []Finding{{Kind: kind, Routes: []string{"a"}, Fact: fact}, {Kind: kind, Routes: []string{"b"}, Fact: fact}})
		return slices.ContainsFunc(tally.Kinds(), tally.Fails)
	}
	if fails("00", macZeros) || fails("01", passedCRC) || !fails("02", passedCRC) {
		t.Errorf("one wrong payload should pass, and two in %d frames should not", tally.Frames)
	}
}
