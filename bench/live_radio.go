package main

import (
	"context"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/stream/rtlwire"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// liveRadio plays a scene over rtl_tcp on loopback, in real time.
type liveRadio struct {
	replay.Scene
	url string
	// began waits until a client has started the scene, and returns when that was.
	began func() time.Time
}

// playLive serves until the context ends.
func playLive(ctx context.Context, scene replay.Scene) (liveRadio, error) {
	played := scene
	played.DurationS++ // so that listen ends first, and does not lose its connection
	source, err := played.Source()
	if err != nil {
		return liveRadio{}, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return liveRadio{}, err
	}

	started := make(chan time.Time, 1)
	server := rtlwire.Server{Source: source, Band: retune.Band{RateHz: scene.RateHz, CenterHz: scene.CenterHz}, Notify: func(string) {}, Pace: func(s iq.Source) iq.Source {
		select {
		case started <- time.Now():
		default:
		}
		return replay.Pace(ctx, s, scene.RateHz)
	}}
	go func() { _ = server.Serve(ctx, listener) }() // a failure shows as frames missed
	return liveRadio{scene, "rtl_tcp://" + listener.Addr().String(), sync.OnceValue(func() time.Time { return <-started })}, nil
}

// listenArgs are those that listen to all of the scene, with some more.
func (r liveRadio) listenArgs(flags ...string) []string {
	return slices.Concat([]string{"listen", r.url, "--duration", fmt.Sprint(r.DurationS, "s")}, blind(r.Scene), flags)
}

// delays are in seconds.
type delays []float64

const delaysHeading = "Delay: median, 99%, most, ms"

func (d delays) String() string {
	if len(d) == 0 {
		return "none came"
	}
	sorted := slices.Sorted(slices.Values(d))
	ms := func(quantile float64) float64 { return 1000 * sorted[int(quantile*float64(len(d)-1))] }
	return fmt.Sprintf("%.0f, %.0f, %.0f", ms(0.5), ms(0.99), ms(1))
}
