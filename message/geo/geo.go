// Package geo is a place on the Earth, as all the message formats give it.
package geo

// Position is where a sender says that it is. A message has none if its sender had no fix.
type Position struct {
	// LatDeg and LonDeg are degrees north and east.
	LatDeg float64 `json:"lat_deg"`
	LonDeg float64 `json:"lon_deg"`
	// AltM is metres above sea level, or nil if the message has no altitude.
	AltM *float64 `json:"alt_m,omitempty"`
}
