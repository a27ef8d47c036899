package server

import (
	"context"
	"encoding/hex"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/recent"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/pipeline"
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
	devices   recent.List[device]
	queue     []stored
	read      uint64
	committed cursor

	snapshots     uint64
	snapshotAt    time.Time
	sinceSnapshot int
}

func (s *Server) newDeviceWorker(j *journal) *deviceWorker {
	return &deviceWorker{Server: s, journal: j, receivers: tally{}, snapshotAt: time.Now()}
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
	d, version, err := parseSnapshot(m.data)
	switch {
	case version > formatVersion:
		return newerError("a device's snapshot", version)
	case err != nil:
		w.refuse("store", err)
	default:
		*w.device(d.id) = d
	}
	return nil
}

func (w *deviceWorker) device(id string) *device {
	d := w.devices.Use(id, max(1, w.MaxDevices/devicePartitions))
	d.id = id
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
	w.metrics.devices.WithLabelValues(w.journal.name).Set(float64(w.devices.Len()))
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
	units, isNew := d.take(&u, m)
	if !isNew || m.seq <= w.committed.Read {
		return nil
	}
	if u.DaRe && d.Counts().NotDaRe {
		u.How = "" // its frame has no data either
		w.complain("device %q gives no units: its checks keep failing, so its payloads are not DaRe; give its port another code", u.Device)
	}
	if u.Radio != nil {
		b.add(entry{event: frameEvent, json: api.Marshal(w.webhookFrame(&u, w.journal.nextID(b), d.LastSeen))})
		w.metrics.frames.WithLabelValues(string(chirp.CRCOK)).Inc()
	}
	for _, unit := range units {
		b.add(entry{event: unitEvent, json: api.Marshal(newUnit(unit))})
		w.metrics.units.WithLabelValues(unit.How).Inc()
	}
	return nil
}

// webhookFrame describes what a network server passed on. Its payload is the decrypted FRMPayload.
func (w *deviceWorker) webhookFrame(u *uplink, id string, at time.Time) frameRecord {
	r := u.Radio
	frame := pipeline.Record{
		TimeS: float64(r.Time.UnixMicro()) / 1e6, FreqHz: r.FreqHz, SF: r.SF, BandwidthHz: r.BandwidthHz, CodingRate: r.CodingRate, Sync: "34",
		CRC: chirp.CRCOK, Payload: hex.EncodeToString(r.Payload), Trust: pipeline.Sure, TrustBy: pipeline.ByMIC, Combination: &pipeline.Combination{Receivers: []pipeline.Receiver{}},
	}
	if u.How != "" {
		frame.Data = u.Unit().AsData()
	}
	frame.LoRaWAN = &message.LoRaWAN{Type: lorawan.UnconfirmedUp.String(), DevAddr: u.Join, FCnt: &u.FCnt, Port: &r.Port, DevEUI: u.Device}
	if r.Confirmed {
		frame.LoRaWAN.Type = lorawan.ConfirmedUp.String()
	}
	for i, g := range r.Gateways {
		if i == 0 || g.SNRdB > frame.SNRdB {
			frame.SNRdB = g.SNRdB
		}
		frame.Receivers = append(frame.Receivers, pipeline.Receiver{Name: g.Name, TimeS: frame.TimeS, SNRdB: g.SNRdB, CRC: chirp.CRCOK})
		w.receivers.add(receiver{Name: g.Name, Kind: "gateway", Copies: 1, Good: 1, MeanSNRdB: g.SNRdB, LastSeen: at})
	}
	return frameRecord{Version: formatVersion, ID: id, Time: r.Time, Source: "webhook", Record: frame}
}

func (w *deviceWorker) save(ctx context.Context) error {
	if w.sinceSnapshot >= snapshotEvery || time.Since(w.snapshotAt) > snapshotPeriod {
		var changed []*nats.Msg
		for id, d := range w.devices.Oldest() {
			if d.Read > w.snapshots {
				key, _ := deviceKey(id)
				changed = append(changed, &nats.Msg{Subject: w.snapshotSubject(key), Data: d.snapshot()})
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
	all, listed, bytes := []deviceRecord{}, 0, 0
	for d := range w.devices.Latest(w.devices.Len()) {
		if listed >= q.Limit || bytes >= maxBatchBytes {
			break
		}
		if d.IsStranger {
			continue
		}
		if listed >= q.Skip {
			all, bytes = append(all, d.record()), bytes+200+6*(len(d.id)+len(d.Name))
		}
		listed++
	}
	return api.Marshal(all)
}
