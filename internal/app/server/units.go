package server

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/recovery/dare"
)

// units works out a device's units from its stored uplinks. So they hold all that has been acknowledged, and no crash can change them.
func (s *Server) units(ctx context.Context, device string) ([]unitRecord, error) {
	key, p := deviceKey(device)
	var uplinks []uplink
	seen := map[[16]byte]bool{}
	err := scan(ctx, s.store.uplinks[p], uplinkSubject(p, key), 0, 2000, func(m stored) error {
		u, err := parseUplink(m)
		if u.Version > formatVersion {
			return err
		}
		if id := u.identity(); err == nil && !seen[id] {
			if u.Radio != nil {
				u.Radio = &radio{Time: u.Radio.Time}
			}
			u.Name, u.Device, seen[id] = "", device, true
			uplinks = append(uplinks, u)
		}
		return nil
	})
	return solve(uplinks), err
}

// solve returns the units of uplinks that are given as they came, by session and counter.
//
// A life's uplinks are sorted, so that the order in which they came does not matter. If they then
// contradict each other, the device has restarted unseen, and only that order can tell the sessions apart.
func solve(uplinks []uplink) (all []unitRecord) {
	for _, life := range lives(uplinks) {
		units, ok := solveSorted(life)
		if !ok {
			units, _ = solveInOrder(life)
		}
		var first uint32
		if len(all) > 0 {
			first = all[len(all)-1].Session + 1
		}
		for _, u := range units {
			u.Session += first
			all = append(all, u)
		}
	}
	return all
}

func solveSorted(uplinks []uplink) ([]unitRecord, bool) {
	sorted := slices.SortedStableFunc(slices.Values(uplinks), func(a, b uplink) int { return cmp.Compare(a.FCnt, b.FCnt) })
	for i := 1; i < len(sorted); i++ {
		a, b := &sorted[i-1], &sorted[i]
		if a.FCnt == b.FCnt && a.How != "" && b.How != "" && !bytes.Equal(a.Data, b.Data) || b.Short && b.FCnt-a.FCnt >= 1<<15 {
			return nil, false
		}
	}
	// A damaged frame that does not fit is set aside in silence, so only the order shows a restart among such.
	for i := 1; i < len(uplinks); i++ {
		const mostLate, youngCounters = 8, 64
		if a, b := &uplinks[i-1], &uplinks[i]; (a.Damaged != nil || b.Damaged != nil) && b.FCnt < a.FCnt && (b.FCnt <= youngCounters || b.FCnt+mostLate < a.FCnt) {
			return nil, false
		}
	}
	units, stats := solveInOrder(sorted)
	return units, stats.Contradictions == 0
}

func solveInOrder(uplinks []uplink) (units []unitRecord, stats dare.Stats) {
	type place struct{ session, fcnt uint32 }
	var decoder dare.Decoder
	var plainSession uint32
	var judge codec.Judge
	var unproven []unitRecord // DaRe's units since its checks last held
	index, empty := map[place]int{}, map[place]bool{}
	add := func(u unitRecord) {
		if i, known := index[place{u.Session, *u.FCnt}]; !known {
			index[place{u.Session, *u.FCnt}], units = len(units), append(units, u)
		} else if u.How != codec.DaRe && units[i].How == codec.DaRe {
			units[i] = u
		} else if u.Data != units[i].Data { // a 16-bit counter has come round
			units = append(units, u)
		}
	}
	for _, u := range uplinks {
		switch {
		case u.How == "" && u.Damaged == nil:
			empty[place{uint32(decoder.Stats().Restarts), u.FCnt}] = true
		case u.DaRe, u.Damaged != nil:
			unproven = append(unproven, u.decode(&decoder, &judge)...)
			if judge.NotDaRe() {
				unproven = nil
			} else if judge.Failures == 0 && judge.Passes > 0 {
				for _, unit := range unproven {
					add(unit)
				}
				unproven = nil
			}
		default:
			unit := newUnit(u.Device, plainSession, u.FCnt, u.Data, u.How, 0)
			if i, known := index[place{plainSession, u.FCnt}]; known && units[i].Data != unit.Data {
				plainSession++
				unit.Session = plainSession
			}
			add(unit)
		}
	}
	for _, f := range decoder.Flush() {
		unproven = append(unproven, newUnit(uplinks[0].Device, f.Session, f.Counter, f.Data, codec.DaRe, f.DelayFrames))
	}
	for _, unit := range unproven {
		if !judge.NotDaRe() {
			add(unit)
		}
	}
	// A frame with no data counts as zeros in DaRe's checks, and is no unit.
	units = slices.DeleteFunc(units, func(u unitRecord) bool {
		return u.How == codec.DaRe && empty[place{u.Session, *u.FCnt}] && len(bytes.Trim([]byte(u.Data), "0")) == 0
	})
	slices.SortStableFunc(units, func(a, b unitRecord) int {
		return cmp.Or(cmp.Compare(a.Session, b.Session), cmp.Compare(*a.FCnt, *b.FCnt))
	})
	return units, decoder.Stats()
}

// decode returns the units that a DaRe frame makes known, and none while the judge holds that it is not DaRe.
func (u *uplink) decode(decoder *dare.Decoder, judge *codec.Judge) (units []unitRecord) {
	before := decoder.Stats()
	var found []dare.Unit
	switch { // parseUplink has passed a whole frame, and a damaged one that is refused gives nothing
	case u.Damaged != nil:
		found, _ = decoder.DecodeDamaged(u.damagedFrame())
	case u.Short:
		found, _ = decoder.Decode16(uint16(u.FCnt), u.Data)
	default:
		found, _ = decoder.Decode(u.FCnt, u.Data)
	}

	if u.Damaged == nil {
		judge.Note(u.FCnt, before, decoder.Stats())
	} else {
		judge.NoteMended(found)
	}
	if judge.NotDaRe() {
		return nil
	}
	for _, f := range found {
		how := u.How
		if f.Recovered {
			how = codec.DaRe
		} else if f.Mended {
			how = codec.ErrorMap
		}
		units = append(units, newUnit(u.Device, f.Session, f.Counter, f.Data, how, f.DelayFrames))
	}
	return units
}
