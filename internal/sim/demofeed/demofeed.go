// Package demofeed simulates three edges that hear the same five sensors. It makes each edge's samples,
// and the real receiver finds in them what it can.
package demofeed

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/recovery/combine"
)

// Codec is the --codec of the simulated devices.
const Codec = "dare:1/2,8"

// Run plays the edges in real time, and gives publish their copies, one call at a time. A copy's TimeS
// is Unix time by its edge's clock, which is some milliseconds off. Run returns nil once ctx ends, or
// else the first error of publish.
func Run(ctx context.Context, publish func(combine.Copy) error) error {
	began := time.Now()
	return run(ctx, rand.Uint64(), float64(began.UnixMicro())/1e6, publish, func(ctx context.Context, airS float64) error {
		select {
		case <-time.After(time.Until(began.Add(time.Duration(airS * float64(time.Second))))):
			return nil
		case <-ctx.Done():
			return io.EOF
		}
	})
}

// pace returns once the air up to airS may be heard, or io.EOF to end it.
type pace func(ctx context.Context, airS float64) error

func run(ctx context.Context, seed uint64, startS float64, publish func(combine.Copy) error, wait pace) error {
	receiver, err := chirp.NewReceiver(rateHz, channelHz, chirp.Search{
		Channels: []chirp.Channel{{FreqHz: channelHz, BandwidthHz: bandwidthHz}}, SFs: []int{7, 8, 9}, Invert: chirp.Off, KeepUnread: true,
	})
	if err != nil {
		return err
	}
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var all sync.WaitGroup
	var publishing sync.Mutex
	for i, e := range edges {
		all.Go(func() {
			sent, err := newAir(seed)
			if err == nil {
				source := &antenna{ctx: running, wait: wait, air: sent, edge: i, dice: rand.New(rand.NewPCG(seed, uint64(i)+1))}
				_, err = receiver.Run(running, source, func(f chirp.Frame) error {
					publishing.Lock()
					defer publishing.Unlock()
					f.TimeS += startS + e.clockOffsetS
					return publish(combine.Copy{Receiver: e.name, Frame: f})
				})
			}
			if err != nil {
				stop(err)
			}
		})
	}
	all.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(running)
}

// antenna is one edge's samples: round after round, each sample once its time has come.
type antenna struct {
	ctx     context.Context
	wait    pace
	air     *air
	edge    int
	dice    *rand.Rand
	round   iq.Source
	samples int64
}

func (a *antenna) Read(dst []complex64) (int, error) {
	if a.round == nil {
		scene, err := a.air.nextRound(a.edge, a.dice)
		if err != nil {
			return 0, err
		}
		if a.round, err = scene.Source(); err != nil {
			return 0, err
		}
	}
	n, err := a.round.Read(dst)
	if errors.Is(err, io.EOF) {
		a.round = nil
	} else if err != nil {
		return n, err
	}
	a.samples += int64(n)
	return n, a.wait(a.ctx, float64(a.samples)/rateHz)
}
