package hackrf

import (
	"testing"

	"github.com/dechirp/dechirp/internal/testaid/standin"
	"github.com/dechirp/dechirp/iq"
)

func TestAStandInIsSetUpAndRead(t *testing.T) {
	open := func() (iq.Radio, error) {
		return Open("1111", iq.Tuning{RateHz: 8e6, CenterHz: 868e6}, Gains{LNAdB: 8, VGAdB: 20})
	}
	standin.Check(t, "hackrf", open, [2]byte{0x40, 0xe0}, 0.5-0.25i,
		"open 0,rate 8000000,filter 6000000,center 868000000,lna 8,vga 20,amp 0,bias 0,close 0,")
}
