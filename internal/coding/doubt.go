package coding

// The doubt of a payload is the chance that it is wrong. These are all the lines that are drawn on it.
const (
	// MaxDoubt is the most with which a pass of the CRC is taken. A CRC of 16 bits lets wrong payloads through,
	// above all in the last two bytes. Few frames come near this limit, so far fewer are wrong.
	MaxDoubt = 2e-3
	// SoundDoubt is the most with which a byte, or a payload that was not repaired, is taken as it was heard.
	SoundDoubt = 0.01
	// SureDoubt is the most with which a payload needs no second opinion. It is a tenth of the rate of
	// wrong payloads that is allowed.
	SureDoubt = 1e-5
)

// Doubt returns that of a payload, from those of its bytes. Under a CRC that holds they are wrong together.
func Doubt(bytePError []float64, passedCRC bool) (doubt float64) {
	for _, p := range bytePError {
		if passedCRC {
			doubt = max(doubt, p)
		} else {
			doubt += p
		}
	}
	return min(1, doubt)
}
