package server

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"time"

	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/recovery/dare"
)

const recentUplinks = 16

// device is what a worker keeps of one. As JSON it is the snapshot.
type device struct {
	deviceRecord
	// Read is the number of its last uplink.
	Read uint64 `json:"read"`
	// Plain counts the frames with no DaRe, PlainSent the counters that they span, and Mended the units that a code within a frame or an error map gave.
	Plain     int64 `json:"plain"`
	PlainSent int64 `json:"plain_sent"`
	Mended    int64 `json:"mended"`
	// Recent are the identities of its last uplinks, cut short.
	Recent []uint32    `json:"recent"`
	DaRe   []byte      `json:"dare,omitempty"`
	Judge  codec.Judge `json:"judge,omitzero"`

	// Join, FirstAt and LastAt are of its present life, and Session is the number of that life's first session.
	Join    join      `json:"join,omitzero"`
	FirstAt time.Time `json:"first_at,omitzero"`
	LastAt  time.Time `json:"last_at,omitzero"`
	Session uint32    `json:"session,omitempty"`
	// LastCRC is that of the data of the frame at LastAt.
	LastCRC uint32 `json:"last_crc,omitempty"`
	// Earlier are DaRe's counts in its earlier lives.
	Earlier dareCounts `json:"earlier,omitzero"`

	decoder dare.Decoder
}

type dareCounts struct {
	Frames    int64 `json:"frames"`
	Received  int64 `json:"received"`
	Recovered int64 `json:"recovered"`
	Sent      int64 `json:"sent"`
}

func (c dareCounts) plus(s dare.Stats) dareCounts {
	return dareCounts{c.Frames + s.Frames, c.Received + s.Received, c.Recovered + s.Recovered, c.Sent + s.Sent}
}

// take returns the units that an uplink makes known, and false if it has come before.
func (d *device) take(u *uplink) (units []unitRecord, isNew bool) {
	identity := u.identity()
	short := binary.LittleEndian.Uint32(identity[:])
	if slices.Contains(d.Recent, short) {
		return nil, false
	}
	d.Recent = append(d.Recent[max(0, len(d.Recent)+1-recentUplinks):], short)
	d.Name = cmp.Or(u.Name, d.Name)
	defer d.recount()

	if u.Damaged != nil { // its counter is not to be judged by
		return d.takeInLife(u)
	}
	at, isSameJoin := u.sentAt(), d.Join.absorb(u.join())
	switch {
	case d.Session > 0 && !at.IsZero() && at.Before(d.FirstAt) && (!isSameJoin || u.FCnt > d.LastFCnt):
		return d.takeStraggler(u), true
	case isSameJoin && !at.IsZero() && u.FCnt == d.LastFCnt && crc32.ChecksumIEEE(u.Data) == d.LastCRC && isRetry(u.FCnt, at.Sub(d.LastAt).Abs()):
		return nil, false
	case !isSameJoin, !d.LastAt.IsZero() && at.After(d.LastAt) && restarts(u.FCnt, d.LastFCnt, at.Sub(d.LastAt)):
		units = d.beginLife(u)
	}

	own, isNew := d.takeInLife(u)
	if isNew && !at.Before(d.LastAt) {
		d.LastFCnt, d.LastAt, d.LastCRC = u.FCnt, at, crc32.ChecksumIEEE(u.Data)
	}
	return append(units, own...), isNew
}

// beginLife returns the units that the life before still held back.
func (d *device) beginLife(first *uplink) (units []unitRecord) {
	for _, f := range d.decoder.Flush() {
		if !d.Judge.NotDaRe() {
			units = append(units, newUnit(d.Device, d.Session+f.Session, f.Counter, f.Data, codec.DaRe, f.DelayFrames))
		}
	}
	stats := d.decoder.Stats()
	d.Session, d.Earlier, d.decoder = d.Session+uint32(stats.Restarts)+1, d.Earlier.plus(stats), dare.Decoder{}
	d.Join, d.FirstAt, d.LastAt, d.LastFCnt = first.join(), first.sentAt(), time.Time{}, first.FCnt
	return units
}

// takeStraggler takes a frame of the life before, whose equations are gone. It gives only its own unit.
func (d *device) takeStraggler(u *uplink) []unitRecord {
	if u.How == "" || u.DaRe && d.NotDaRe {
		return nil
	}
	d.Plain++
	return []unitRecord{newUnit(u.Device, d.Session-1, u.FCnt, u.unit(), u.How, 0)}
}

func (d *device) takeInLife(u *uplink) (units []unitRecord, isNew bool) {
	const longestOutage = 1 << 14 // frames; a longer step is another counter
	before := d.decoder.Stats()
	switch step := int64(u.FCnt) - int64(d.LastFCnt); {
	case u.DaRe, u.Damaged != nil:
		units = u.decode(&d.decoder, &d.Judge)
		if d.decoder.Stats().Duplicates > before.Duplicates {
			return nil, false
		}
	case u.How != "":
		units, d.Plain, d.PlainSent = []unitRecord{newUnit(u.Device, 0, u.FCnt, u.Data, u.How, 0)}, d.Plain+1, d.PlainSent+1
		if d.Plain > 1 && step > 0 && step < longestOutage {
			d.PlainSent += step - 1
		}
	}

	if u.How != "" && u.How != codec.Intact {
		d.Mended++
	}
	for i := range units {
		if units[i].Session += d.Session; units[i].How == codec.ErrorMap {
			d.Mended++
		}
		if u.Damaged != nil && units[i].How == codec.ErrorMap && *units[i].FCnt == u.FCnt {
			d.LastFCnt = u.FCnt
		}
	}
	return units, true
}

func (d *device) recount() {
	counts := d.Earlier.plus(d.decoder.Stats())
	d.NotDaRe = d.Judge.NotDaRe()
	if d.NotDaRe {
		counts = dareCounts{Frames: counts.Frames, Sent: counts.Frames}
	}
	d.FramesReceived, d.UnitsKnown, d.UnitsRecovered = counts.Frames+d.Plain, counts.Received+counts.Recovered+d.Plain, counts.Recovered+d.Mended
	d.FramesSent = max(counts.Sent+d.PlainSent, d.UnitsKnown)
}
