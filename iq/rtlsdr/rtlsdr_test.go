package rtlsdr

import (
	"testing"

	"github.com/dechirp/dechirp/internal/testaid/standin"
	"github.com/dechirp/dechirp/iq"
)

func TestAStandInIsSetUpAndRead(t *testing.T) {
	open := func() (iq.Radio, error) { return Open("", iq.Tuning{RateHz: 1e6, CenterHz: 868e6}, Gain{Auto: true}) }
	standin.Check(t, "rtlsdr", open, [2]byte{0xbf, 0x60}, 0.5-0.25i, "open 0,rate 1000000,center 868000000,manual 0,reset 0,close 0,")
}
