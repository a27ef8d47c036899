package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/sim"
	"github.com/dechirp/dechirp/replay"
)

const (
	sceneRateHz = 2 * phy.BandwidthHz
	sceneMargin = 100 * time.Millisecond // of silence at each end
	// Frames are held to maxSNRdB, so that the weak ones survive in 8-bit samples too.
	minSNRdB, maxSNRdB = -40, 30
	maxRecordedCycles  = 1000
)

// Monitor is a receiver that records some cycles of a simulation. It stands beside a Node or at a
// Position. With neither it stands at the gateway or, if there are no positions, hears every node, as on
// the paper's bench.
type Monitor struct {
	Node     string
	Position *Position
	// Cycles are recorded from the first that begins at From or later.
	From   time.Duration
	Cycles int
}

// monitorGains gives minus the path loss from each node.
func (s *site) monitorGains(m Monitor, setup sim.Scenario) ([]float64, error) {
	beside, known := s.address[m.Node]
	switch {
	case m.Node != "" && !known:
		return nil, fmt.Errorf("the monitor cannot stand beside unknown node %.64q", m.Node)
	case m.Position != nil && !s.placed:
		return nil, errors.New("the monitor cannot have a position, as the nodes have none; put it beside a node")
	}
	gains := make([]float64, len(s.nodes))
	for v, node := range s.nodes {
		switch {
		case m.Position != nil:
			gains[v] = s.rssiAt(node.Position.distanceM(*m.Position)) - float64(s.PowerDBm)
		case known && v == beside:
			gains[v] = s.rssiAt(besideM) - float64(s.PowerDBm)
		case known:
			gains[v] = setup.GainDB[v][beside]
		case s.placed:
			gains[v] = setup.GainDB[v][len(s.nodes)]
		default:
			const benchDBm = -95
			gains[v] = float64(benchDBm - s.PowerDBm)
		}
	}
	return gains, cmp.Or(m.Position.check("the monitor"), within("the number of cycles to record", m.Cycles, 1, maxRecordedCycles))
}

func (s *site) scene(sc Scenario, result *sim.Result, gainsDB []float64) *replay.Scene {
	start, rng := result.RecordStart-sceneMargin, rand.New(rand.NewPCG(sc.Seed, 3))
	scene := &replay.Scene{
		RateHz: sceneRateHz, CenterHz: s.FreqHz, DurationS: (result.RecordEnd + sceneMargin - start).Seconds(), Seed: sc.Seed,
		// The strongest frame has an amplitude of 0.3, which leaves room for three at once.
		NoisePower: 0.09 * sceneRateHz / phy.BandwidthHz / math.Pow(10, maxSNRdB/10),
	}
	for _, f := range result.Recorded {
		snrDB := float64(f.DBm) + gainsDB[f.Sender] + sc.FadingDB*rng.NormFloat64() - phy.NoiseDBm
		if snrDB < minSNRdB {
			continue
		}
		// The radio has a crystal of its own, better than the sleep clock's.
		ppm := min(max(result.RatesPPM[f.Sender]/2, -20), 20)
		scene.Frames = append(scene.Frames, replay.Transmission{
			Settings: chirp.DefaultSettings(f.SF, phy.BandwidthHz), Payload: f.Bytes, TimeS: (f.Start - start).Seconds(),
			FreqHz: s.FreqHz * (1 + ppm/1e6), ClockPPM: ppm, SNRdB: min(snrDB, maxSNRdB), PhaseRad: 2 * math.Pi * rng.Float64(),
		})
	}
	return scene
}
