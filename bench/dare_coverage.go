package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/pipeline"
)

// The paper's bike ride (its sections 4 and 5.1): 300 km at 22 km/h with a frame every 15 s, among gateways 8 km apart.
const (
	rideStepM           = 22 / 3.6 * 15
	rideFrames          = 3273
	rideGatewaySpacingM = 8000
	ridePathExponent    = 2.71
	rideShadowingDB     = 7.11
	rideLoss            = 0.14
	// rideTurnRad is the deviation of each step's turn, which keeps the route straight for some kilometres.
	rideTurnRad = 0.15
)

// rideFrame is a frame on the ride. Its level at the best gateway is against an arbitrary zero.
type rideFrame struct{ nearestM, levelDB float64 }

// dareRide wanders over a square grid of gateways, which repeats every rideGrid of them. The shadowing on each
// gateway's path is forgotten over shadowM.
func dareRide(rng *rand.Rand, shadowM float64) []rideFrame {
	const rideGrid = 3
	const sideM = rideGrid * rideGatewaySpacingM
	var shadowsDB [rideGrid * rideGrid]float64
	frames, kept := make([]rideFrame, rideFrames), 0.0
	xM, yM, headingRad := sideM*rng.Float64(), sideM*rng.Float64(), 2*math.Pi*rng.Float64()
	for i := range frames {
		f := rideFrame{nearestM: math.Inf(1), levelDB: math.Inf(-1)}
		for g := range shadowsDB {
			shadowsDB[g] = kept*shadowsDB[g] + math.Sqrt(1-kept*kept)*rideShadowingDB*rng.NormFloat64()
			eastM, northM := xM-float64(g%rideGrid)*rideGatewaySpacingM, yM-float64(g/rideGrid)*rideGatewaySpacingM
			distanceM := math.Hypot(math.Remainder(eastM, sideM), math.Remainder(northM, sideM))
			f.nearestM, f.levelDB = min(f.nearestM, distanceM), max(f.levelDB, shadowsDB[g]-10*ridePathExponent*math.Log10(distanceM))
		}
		frames[i], kept = f, math.Exp(-rideStepM/shadowM)
		headingRad += rideTurnRad * rng.NormFloat64()
		xM, yM = xM+rideStepM*math.Cos(headingRad), yM+rideStepM*math.Sin(headingRad)
	}
	return frames
}

// dareDeliver encodes a unit for each frame, and says which of them recover makes of the frames that were heard.
func (l *lab) dareDeliver(codec string, heard []bool) (known []bool, _ error) {
	const unitBytes = 10
	data, payloads, err := l.ecrEncode(codec, len(heard), unitBytes)
	if err != nil {
		return nil, err
	}
	var lines []byte
	for i, payload := range payloads {
		if heard[i] {
			lines = fmt.Appendf(lines, `{"payload":"%x","fcnt":%d}`+"\n", payload, i+1)
		}
	}
	out, err := l.runBinary(lines, "recover", "--codec", "dare")
	if err != nil {
		return nil, err
	}
	units, err := ecrParseLines[pipeline.Data](out.stdout)
	known = make([]bool, len(heard))
	for _, unit := range units {
		if unit.FCnt == nil || *unit.FCnt < 1 || int(*unit.FCnt) > len(data) || unit.Data != fmt.Sprintf("%x", data[*unit.FCnt-1]) {
			return nil, fmt.Errorf("a wrong unit under %s: %+v", codec, unit)
		}
		known[*unit.FCnt-1] = true
	}
	return known, err
}

// rideTally counts lost data, ride by ride and by the distance to the nearest gateway.
type rideTally struct {
	percentLost []float64
	sent, lost  [6]int // by kilometre
}

func (t *rideTally) add(ride []rideFrame, known []bool) {
	lost := 0
	for i, f := range ride {
		km := int(f.nearestM / 1000)
		t.sent[km]++
		if !known[i] {
			t.lost[km]++
			lost++
		}
	}
	t.percentLost = append(t.percentLost, 100*float64(lost)/float64(len(ride)))
}

func (t *rideTally) String() string {
	return fmt.Sprintf("%.1f%% (%.1f to %.1f)", stat.Mean(t.percentLost, nil), slices.Min(t.percentLost), slices.Max(t.percentLost))
}

// dareCoverage is the paper's section 9.2.2. Its ride's frames are not published, and its model has no link budget
// that explains their loss. So the sensitivity is set to lose its 14%, and the length of a shadow is varied.
func dareCoverage(l *lab) error {
	const plottedShadowM = 500
	codecs := []string{"dare:1/2,8", "dare:1/2,32", "dare:1/2,64"}
	names := []string{"No code", "W = 8", "W = 32", "W = 64"}
	l.heading(append([]string{"Shadows last, m"}, names...)...)
	var curves []chart.Curve
	for _, shadowM := range []float64{10, 100, 200, plottedShadowM, 2000} {
		tallies, err := l.dareRides(shadowM, codecs)
		if err != nil {
			return err
		}
		cells := []string{fmt.Sprint(shadowM)}
		for i, t := range tallies {
			cells = append(cells, t.String())
			if shadowM != plottedShadowM {
				continue
			}
			curve := chart.Curve{Name: names[i], Color: i}
			for km, sent := range t.sent {
				curve.Add(float64(km)+0.5, 100*float64(t.lost[km])/float64(max(1, sent)))
			}
			curves = append(curves, curve)
		}
		l.row("%s", strings.Join(cells, " | "))
	}
	l.note("The data lost: the mean of the rides, and their range.")
	p, err := chart.Lines(fmt.Sprintf("DaRe at rate 1/2 on a bike, with shadows of %d m (simulated)", plottedShadowM), "Distance to the nearest gateway (km)", "Data lost (%)", curves...)
	if err != nil {
		return err
	}
	p.Legend.Left, p.Legend.Top, p.Legend.XOffs = true, true, 6
	return l.save("dare-coverage.png", p)
}

// dareRides returns the losses with no code, and then with each of the codecs.
func (l *lab) dareRides(shadowM float64, codecs []string) ([]rideTally, error) {
	rides, tallies := make([][]rideFrame, l.count(20)), make([]rideTally, 1+len(codecs))
	var levelsDB []float64
	for i := range rides {
		rides[i] = dareRide(l.dareRand(), shadowM)
		for _, f := range rides[i] {
			levelsDB = append(levelsDB, f.levelDB)
		}
	}
	slices.Sort(levelsDB)
	sensitivityDB := levelsDB[int(rideLoss*float64(len(levelsDB)))]

	for _, ride := range rides {
		heard := make([]bool, len(ride))
		for i, f := range ride {
			heard[i] = f.levelDB >= sensitivityDB
		}
		tallies[0].add(ride, heard)
		for i, codec := range codecs {
			known, err := l.dareDeliver(codec, heard)
			if err != nil {
				return nil, err
			}
			tallies[1+i].add(ride, known)
		}
	}
	return tallies, nil
}
