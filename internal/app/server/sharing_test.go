package server

import (
	"errors"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

func TestOnlyOneWorkerCanCommit(t *testing.T) {
	t.Parallel()
	s := start(t, Config{})
	first, second := &journal{store: s.store, name: "x", owner: "1"}, &journal{store: s.store, name: "x", owner: "2"}
	if err := first.commit(t.Context(), &batch{}); err != nil {
		t.Fatal(err)
	}
	if err := second.commit(t.Context(), &batch{}); !errors.Is(err, errSuperseded) {
		t.Errorf("a second writer got %v", err)
	}
	// The same batch again is one whose acknowledgement was lost.
	if first.last = 0; first.commit(t.Context(), &batch{}) != nil || first.last != 1 {
		t.Errorf("the journal is at %d", first.last)
	}
}

func TestServersJoinAndLeave(t *testing.T) {
	t.Parallel()
	const n = 120
	home := start(t, Config{}, "dare")
	payloads, send := encode("dare", []byte{7}, 0, n), must(home.Relay(edge.Live))
	var guest *Server
	for fcnt := 1; fcnt <= n; fcnt++ {
		switch fcnt {
		case 10:
			guest = start(t, Config{NATS: home.NATSAddr.String()}, "dare")
		case 100:
			guest.Close()
		}
		f := chirp.Frame{Settings: chirp.DefaultSettings(7+fcnt%4, 125e3), TimeS: float64(time.Now().UnixMilli()) / 1e3, CRC: chirp.CRCOK, Payload: payloads[fcnt]}
		if err := errors.Join(send(combine.Copy{Receiver: "a", Frame: f}), send(combine.Copy{Receiver: "b", Frame: f})); err != nil {
			t.Fatal(err)
		}
		time.Sleep(20 * time.Millisecond)
	}
	await[unitRecord](t, home, "devices/07/units", n)
	ids := map[uint32]bool{}
	for _, f := range await[frameRecord](t, home, "frames", n) {
		ids[*f.FCnt] = true
	}
	if len(ids) != n {
		t.Errorf("%d different frames came out of %d", len(ids), n)
	}
}

func TestSnapshotsRestoreDevices(t *testing.T) {
	t.Parallel()
	s, payloads := start(t, Config{}), encode("dare:1/2,4", nil, 0, 90)
	newWorker := func() *deviceWorker { return s.newDeviceWorker(&journal{store: s.store, name: "y"}) }
	feed := func(w *deviceWorker, from, to int) {
		for fcnt := from; fcnt <= to; fcnt++ {
			u := uplink{Version: 1, Uplink: pipeline.Uplink{Device: "01", FCnt: uint32(fcnt), Data: payloads[fcnt], DaRe: true, How: "intact"}}
			if err := w.apply(stored{seq: uint64(fcnt), data: api.Marshal(u)}, &batch{}); err != nil {
				t.Fatal(err)
			}
		}
	}
	before, after := newWorker(), newWorker()
	feed(before, 1, 55)
	feed(before, 59, 59)
	before.sinceSnapshot = snapshotEvery
	if err := errors.Join(before.save(t.Context()), scan(t.Context(), s.store.state, after.snapshotSubject("*"), 0, 10, after.restore)); err != nil {
		t.Fatal(err)
	}
	feed(after, 59, 90)
	if d := after.device("01").record(); d.UnitsKnown != 90 || d.FramesReceived != 87 {
		t.Errorf("the device is %+v", d)
	}
}
