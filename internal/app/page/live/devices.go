package live

import (
	"cmp"
	"slices"
	"time"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/pipeline"
)

const maxDevices, maxUnits = 1000, 128

// device is a sender whose data a code has given.
type device struct {
	api.Device
	session, lowest uint32
	// sentBefore counts the frames of its earlier sessions.
	sentBefore int64
	units      []api.Unit
}

func (p *Page) addUnit(data *pipeline.Data, withFrame bool, at time.Time) {
	if data == nil || data.Device == "" || data.FCnt == nil {
		return
	}
	d, fcnt := p.devices.Use(data.Device, maxDevices), *data.FCnt
	if d.UnitsKnown == 0 || data.Session != d.session {
		d.session, d.sentBefore, d.lowest, d.LastFCnt, d.units = data.Session, d.FramesSent, fcnt, fcnt, nil
	}
	d.Version, d.Device.Device, d.lowest, d.LastFCnt = api.Version, data.Device, min(d.lowest, fcnt), max(d.LastFCnt, fcnt)
	d.FramesSent = d.sentBefore + int64(d.LastFCnt-d.lowest) + 1
	if d.UnitsKnown++; data.Recovered {
		d.UnitsRecovered++
	}
	if withFrame || d.LastSeen.IsZero() {
		d.LastSeen = at
	}
	if withFrame || data.How == pipeline.HowErrorMap { // a mended frame may give its unit later
		d.FramesReceived++
	}

	u := api.Unit{Version: api.Version, UnitRecord: pipeline.UnitRecord{
		Data: data.Data, FCnt: data.FCnt, Device: data.Device, Session: data.Session, Recovered: data.Recovered, How: data.How, Unconfirmed: data.Unconfirmed,
	}}
	place, _ := slices.BinarySearchFunc(d.units, fcnt, func(u api.Unit, fcnt uint32) int { return cmp.Compare(*u.FCnt, fcnt) })
	d.units = slices.Insert(d.units, place, u)
	d.units = slices.Delete(d.units, 0, max(0, len(d.units)-maxUnits))
	p.frames.add(event{name: "unit", data: api.Marshal(u)})
}
