// Package fix makes and words the positions that the message formats give.
package fix

import (
	"fmt"
	"math"

	"github.com/dechirp/dechirp/message/geo"
)

// At returns nil for a place that is not on the Earth, and for 0°, 0°, which radios send when they have no fix.
func At(latDeg, lonDeg float64) *geo.Position {
	const steps = 1e7 // the finest that any format has, about a centimetre
	if !(math.Abs(latDeg) <= 90 && math.Abs(lonDeg) <= 180) || latDeg == 0 && lonDeg == 0 {
		return nil
	}
	return &geo.Position{LatDeg: math.Round(latDeg*steps)/steps + 0, LonDeg: math.Round(lonDeg*steps)/steps + 0} // adding 0 turns −0 into 0
}

// Describe is for people.
func Describe(p *geo.Position) string {
	words := fmt.Sprintf("at %.5f, %.5f", p.LatDeg, p.LonDeg)
	if p.AltM != nil {
		words += fmt.Sprintf(", %.0f m up", *p.AltM)
	}
	return words
}
