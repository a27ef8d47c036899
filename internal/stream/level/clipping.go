package level

import "github.com/dechirp/dechirp/internal/dsp/kernel"

// clipLevel takes in the last step of 8 bits, 127/128, and as much above full scale.
const clipLevel = 0.99

// Clipping counts the I and Q values that are at full scale. The zero value has seen none.
type Clipping struct{ values, clipped, beyond int }

// Add counts some values.
func (c *Clipping) Add(values []float32) {
	c.values += len(values)
	if kernel.MaxAbs(values) < clipLevel {
		return
	}

	for _, v := range values {
		switch size := max(v, -v); {
		case size > 1/clipLevel:
			c.beyond++
		case size >= clipLevel:
			c.clipped++
		}
	}
}

// Reached is how many were at full scale or beyond it. It suits a radio, which has a full scale in any format.
func (c *Clipping) Reached() int { return c.clipped + c.beyond }

// Share is that of the values at full scale. It is 0 if any went beyond, for then they are floats that have none.
func (c *Clipping) Share() float64 {
	if c.beyond > 0 {
		return 0
	}
	return float64(c.clipped) / float64(max(1, c.values))
}
