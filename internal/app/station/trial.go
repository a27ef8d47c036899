package station

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

// ShareOfMachine returns the share of real time that a search takes here, by a short trial on noise.
func ShareOfMachine(ctx context.Context, info iq.Info, search chirp.Search) (float64, error) {
	const trialS, blockSamples = 0.5, 100_003 // a prime, so that no chirp's length divides the repeats
	receiver, err := chirp.NewReceiver(info.RateHz, info.CenterHz, search)
	if err != nil {
		return 0, err
	}
	random, noise := rand.New(rand.NewPCG(1, 1)), make([]complex64, blockSamples)
	for i := range noise {
		noise[i] = complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
	}
	var source iq.Source
	for range int(trialS*info.RateHz/blockSamples) + 1 {
		source = &pump.Source{Samples: noise, Then: source}
	}

	began := time.Now()
	stats, err := receiver.Run(ctx, source, func(chirp.Frame) error { return nil })
	return time.Since(began).Seconds() * info.RateHz / float64(max(1, stats.Samples)), err
}
