package server

import (
	"container/list"
	"context"
	"encoding/hex"
	"encoding/json"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/lorawan"
)

const (
	// DefaultMaxDevices are followed at once, by all servers together.
	DefaultMaxDevices = 100_000
	// snapshotEvery uplinks, the devices that have changed are stored. It bounds what a new worker reads again.
	snapshotEvery  = 50_000
	snapshotPeriod = 5 * time.Minute
)

// deviceWorker follows one partition's devices as their uplinks come, for the events and the list of devices.
type deviceWorker struct {
	*Server
	journal   *journal
	receivers tally
	devices   map[string]*list.Element
	byAge     list.List // of *device, the longest silent first
	queue     []stored
	read      uint64
	committed cursor

	snapshots     uint64
	snapshotAt    time.Time
	sinceSnapshot int
}

func (s *Server) newDeviceWorker(j *journal) *deviceWorker {
	return &deviceWorker{Server: s, journal: j, receivers: tally{}, devices: map[string]*list.Element{}, snapshotAt: time.Now()}
}

func (s *Server) workOnDevices(ctx context.Context, j *journal, partition int) error {
	w := s.newDeviceWorker(j)
	last, err := j.load(ctx)
	if err != nil {
		return err
	}
	state, err := j.loadSaved(ctx)
	if err != nil {
		return err
	}
	w.receivers.add(state.Receivers...)
	w.committed.Read, w.snapshots, w.read = max(last.Read, state.Cursor.Read), state.Snapshots, state.Snapshots
	if err := scan(ctx, s.store.state, w.snapshotSubject("*"), 0, 500, w.restore); err != nil {
		return err
	}
	return s.drive(ctx, w, j.name, s.store.uplinks[partition], uplinkSubject(partition, "*"), w.read)
}

func (w *deviceWorker) snapshotSubject(key string) string {
	return "dechirp.state." + w.journal.name + "." + key
}

func (w *deviceWorker) restore(m stored) error {
	var d device
	err := json.Unmarshal(m.data, &d)
	if d.Version > formatVersion {
		return newerError("a device's snapshot", d.Version)
	}
	if err == nil {
		err = d.decoder.UnmarshalBinary(d.DaRe)
	}
	if d.DaRe = nil; err != nil {
		w.refuse("store", err)
		return nil
	}
	*w.device(d.Device) = d
	return nil
}

func (w *deviceWorker) device(id string) *device {
	if e := w.devices[id]; e != nil {
		w.byAge.MoveToBack(e)
		return e.Value.(*device)
	}
	if len(w.devices) >= max(1, w.MaxDevices/devicePartitions) {
		delete(w.devices, w.byAge.Remove(w.byAge.Front()).(*device).Device)
	}
	d := &device{deviceRecord: deviceRecord{Version: formatVersion, Device: id}}
	w.devices[id] = w.byAge.PushBack(d)
	return d
}

func (w *deviceWorker) take(_ context.Context, m stored) error {
	w.queue = append(w.queue, m)
	return nil
}

func (w *deviceWorker) step(ctx context.Context) (busy bool, err error) {
	for len(w.queue) > 0 {
		var b batch
		for ; len(w.queue) > 0 && b.bytes < maxBatchBytes; w.queue = w.queue[1:] {
			if err := w.apply(w.queue[0], &b); err != nil {
				return false, err
			}
		}
		if b.Read = w.read; len(b.entries) > 0 {
			if err := w.journal.commit(ctx, &b); err != nil {
				return false, err
			}
		}
		w.committed.Read = max(w.committed.Read, w.read)
	}
	w.queue = nil
	w.metrics.devices.WithLabelValues(w.journal.name).Set(float64(len(w.devices)))
	return false, nil
}

// apply adds an uplink's events to a batch, unless an earlier worker gave them.
func (w *deviceWorker) apply(m stored, b *batch) error {
	u, err := parseUplink(m)
	if u.Version > formatVersion {
		return err
	} else if w.read = m.seq; err != nil {
		w.refuse("store", err)
		return nil
	}
	d := w.device(u.Device)
	if w.sinceSnapshot++; m.seq <= d.Read {
		return nil
	}
	d.Read, d.LastSeen = m.seq, m.at.UTC()
	units, isNew := d.take(&u)
	if !isNew || m.seq <= w.committed.Read {
		return nil
	}
	if u.DaRe && d.NotDaRe {
		u.How = "" // its frame has no data either
		w.complain("device %q gives no units: its checks keep failing, so its payloads are not DaRe; give its port another code", u.Device)
	}
	if u.Radio != nil {
		b.add(entry{event: frameEvent, json: api.Marshal(w.webhookFrame(&u, w.journal.nextID(b), d.LastSeen))})
		w.metrics.frames.WithLabelValues(string(chirp.CRCOK)).Inc()
	}
	for _, unit := range units {
		b.add(entry{event: unitEvent, json: api.Marshal(unit)})
		w.metrics.units.WithLabelValues(unit.How).Inc()
	}
	return nil
}

// webhookFrame describes what a network server passed on. Its payload is the decrypted FRMPayload.
func (w *deviceWorker) webhookFrame(u *uplink, id string, at time.Time) frameRecord {
	r := u.Radio
	frame := record.Record{
		TimeS: float64(r.Time.UnixMicro()) / 1e6, FreqHz: r.FreqHz, SF: r.SF, BandwidthHz: r.BandwidthHz, CodingRate: r.CodingRate, Sync: "34",
		CRC: chirp.CRCOK, Payload: hex.EncodeToString(r.Payload), Data: u.data(), Combination: &record.Combination{Receivers: []record.Receiver{}},
	}
	frame.LoRaWAN = &message.LoRaWAN{Type: lorawan.UnconfirmedUp.String(), DevAddr: u.Join, FCnt: &u.FCnt, Port: &r.Port, DevEUI: u.Device}
	if r.Confirmed {
		frame.LoRaWAN.Type = lorawan.ConfirmedUp.String()
	}
	for i, g := range r.Gateways {
		if i == 0 || g.SNRdB > frame.SNRdB {
			frame.SNRdB = g.SNRdB
		}
		frame.Receivers = append(frame.Receivers, record.Receiver{Name: g.Name, TimeS: frame.TimeS, SNRdB: g.SNRdB, CRC: chirp.CRCOK})
		w.receivers.add(receiver{Name: g.Name, Kind: "gateway", Copies: 1, Good: 1, MeanSNRdB: g.SNRdB, LastSeen: at})
	}
	return frameRecord{Version: formatVersion, ID: id, Time: r.Time, Source: "webhook", Record: frame}
}

func (w *deviceWorker) save(ctx context.Context) error {
	if w.sinceSnapshot >= snapshotEvery || time.Since(w.snapshotAt) > snapshotPeriod {
		var changed []*nats.Msg
		for e := w.byAge.Front(); e != nil; e = e.Next() {
			if d := *e.Value.(*device); d.Read > w.snapshots {
				d.DaRe, _ = d.decoder.MarshalBinary() // it cannot fail
				key, _ := deviceKey(d.Device)
				changed = append(changed, &nats.Msg{Subject: w.snapshotSubject(key), Data: api.Marshal(d)})
			}
		}
		for some := range slices.Chunk(changed, 256) {
			if err := w.store.putAll(ctx, some); err != nil {
				return err
			}
		}
		w.snapshots, w.snapshotAt, w.sinceSnapshot = w.read, time.Now(), 0
	}
	w.journal.save(saved{Cursor: w.committed, Snapshots: w.snapshots, Receivers: w.receivers.list()})
	return nil
}

// answer gives the devices from the latest heard back, after so many, for as long as they fit a message.
func (w *deviceWorker) answer(q question) []byte {
	if q.Topic == "receivers" {
		return api.Marshal(w.receivers.list())
	}
	all := []deviceRecord{}
	for e, n, bytes := w.byAge.Back(), 0, 0; e != nil && n < q.Limit && bytes < maxBatchBytes; e, n = e.Prev(), n+1 {
		if d := e.Value.(*device); n >= q.Skip {
			all, bytes = append(all, d.deviceRecord), bytes+200+6*(len(d.Device)+len(d.Name))
		}
	}
	return api.Marshal(all)
}
