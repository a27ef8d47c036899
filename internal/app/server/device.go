package server

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/pipeline"
)

// device is what a worker keeps of one. Its snapshot is one JSON object, with the keys of both its parts.
type device struct {
	listing
	pipeline.Device
}

// listing is the server's own part of a device.
type listing struct {
	Name     string    `json:"name"`
	LastSeen time.Time `json:"last_seen"`
	// Read is the number of its last uplink.
	Read uint64 `json:"read"`
	// IsStranger says that it was only overheard, and has given no data.
	IsStranger bool `json:"is_stranger,omitempty"`

	id string
}

// take returns the units that a stored uplink makes known, and false if it has come before.
func (d *device) take(u *uplink, m stored) (units []pipeline.Unit, isNew bool) {
	isFirst := d.Read == 0
	d.Read, d.LastSeen, d.Name = m.seq, m.at.UTC(), cmp.Or(u.Name, d.Name)
	units, isNew = d.Add(&u.Uplink)
	d.IsStranger = (isFirst || d.IsStranger) && u.Radio == nil && d.Counts().FramesReceived == 0
	return units, isNew
}

func (d *device) record() deviceRecord {
	c := d.Counts()
	return deviceRecord{
		Version: formatVersion, Device: d.id, Name: d.Name, LastSeen: d.LastSeen, LastFCnt: c.LastCounter, NotDaRe: c.NotDaRe,
		FramesSent: c.FramesSent, FramesReceived: c.FramesReceived, UnitsKnown: c.UnitsKnown, UnitsRecovered: c.UnitsRecovered,
	}
}

func (d *device) snapshot() []byte {
	own, state := api.Marshal(d.listing), api.Marshal(&d.Device)
	return slices.Concat(own[:len(own)-1], []byte(","), state[1:])
}

func parseSnapshot(data []byte) (d device, version int, err error) {
	var own struct {
		listing
		Version int    `json:"version"`
		Device  string `json:"device"`
	}
	err = cmp.Or(json.Unmarshal(data, &own), d.UnmarshalJSON(data))
	d.listing, d.id = own.listing, own.Device
	return d, own.Version, err
}
