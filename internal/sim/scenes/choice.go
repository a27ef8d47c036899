package scenes

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/replay"
)

// Choice is one of the standard scenes, as replay's flags name it.
type Choice struct {
	Name string
	// SF and DopplerHz are 0 for the scene's own. Edge counts from 1.
	Frames, SF, Edge int
	Duration         time.Duration
	DopplerHz        float64
}

// Names are those that a Choice may have.
var Names = append([]string{"weak", "collide", "gateway", "edges", "repeats", "relays", "neighbourhood"}, airsim.FieldNames()...)

// Air draws the scene, at its own SNR unless one is given.
func (c Choice) Air(seed uint64, snrDB float64, snrGiven bool) (airsim.Air, error) {
	const maxFrames, maxDuration, maxDopplerHz = 100_000, time.Hour, 1000
	if c.Frames < 1 || c.Frames > maxFrames || c.Duration <= 0 || c.Duration > maxDuration || !(math.Abs(snrDB) <= 200) || c.Edge < 1 || c.Edge > 3 {
		return airsim.Air{}, fmt.Errorf("a scene takes --frames from 1 to %d, a --duration up to %v, an --snr within ±200 dB and an --edge from 1 to 3", maxFrames, maxDuration)
	}
	snrOr := func(usualDB float64) float64 {
		if snrGiven {
			return snrDB
		}
		return usualDB
	}
	field, isField := airsim.FindField(c.Name, c.SF)
	if c.DopplerHz != 0 && (field.DopplerHz == 0 || !(c.DopplerHz > 0 && c.DopplerHz <= maxDopplerHz)) {
		return airsim.Air{}, fmt.Errorf("--doppler goes with --scene fade or weak-fade, and is above 0 and up to %d Hz", maxDopplerHz)
	}
	if isField {
		field.SNRdB, field.DopplerHz = snrOr(field.SNRdB), cmp.Or(c.DopplerHz, field.DopplerHz)
		return field.Air(seed, c.Frames), nil
	}
	var scene replay.Scene
	switch c.Name {
	case "weak":
		sf := cmp.Or(c.SF, 7)
		scene = replay.Weak(seed, c.Frames, sf, snrOr(airsim.LimitDB(sf)-3))
	case "collide":
		scene = replay.Collide(seed, (c.Frames+1)/2)
	case "gateway":
		scene = replay.Gateway(seed, c.Duration.Seconds())
	case "neighbourhood", "neighborhood":
		scene = neighbourhood.Scene(seed, c.Duration.Seconds())
	case "repeats":
		return airsim.Repeats(seed, (c.Frames+2)/airsim.RepeatCopies, 60, snrOr(-13.5), nil), nil
	case "relays":
		return airsim.Repeats(seed, (c.Frames+2)/airsim.RepeatCopies, 60, snrOr(-13.5), airsim.Relay), nil
	case "edges":
		scene = replay.Edges(seed, c.Frames, snrOr(-12))[c.Edge-1]
	default:
		return airsim.Air{}, fmt.Errorf("--scene is one of %s", strings.Join(Names, ", "))
	}
	return airsim.Air{Scene: scene}, nil
}
