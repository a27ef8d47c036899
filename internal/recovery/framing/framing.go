// Package framing says how a frame that was heard lies in its chirps.
package framing

import (
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// Layout takes the frame's settings as they are, possible or not.
func Layout(f *chirp.Frame) coding.Layout {
	return coding.Layout{SF: f.SF, CR: int(f.CodingRate), Length: len(f.Payload), CRC: f.HasCRC, LDRO: f.LDRO, Implicit: f.Implicit, SX127x: f.SX127x}
}
