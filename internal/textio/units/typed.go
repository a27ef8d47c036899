package units

import (
	"math"
	"strconv"
)

// TypedHz writes a frequency as a flag takes it.
func TypedHz(hz float64) string {
	switch size := math.Abs(hz); {
	case size >= 1e6:
		return strconv.FormatFloat(math.Round(hz)/1e6, 'f', -1, 64) + "M"
	case size >= 1e3:
		return strconv.FormatFloat(math.Round(hz)/1e3, 'f', -1, 64) + "k"
	}
	return strconv.FormatFloat(hz, 'f', 0, 64)
}
