package sim

import (
	"testing"
)

func TestCapture(t *testing.T) {
	for _, c := range []struct {
		rivalSF, rivalDBm int
		survives          bool
	}{{7, -7, true}, {7, -5, false}, {9, 3, true}, {9, 12, false}} {
		a := newAir(Scenario{GainDB: [][]float64{{-90}, {-90}}}, 0)
		f := a.begin(0, make([]byte, 10), 7, 0)
		a.begin(1, make([]byte, 10), c.rivalSF, c.rivalDBm)
		if a.intact(f, 0, -90) != c.survives {
			t.Errorf("%+v: the opposite", c)
		}
	}
}
