package combine

import (
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func TestOnlyCopiesThatNeedItAreVersion2(t *testing.T) {
	for s, version := range map[chirp.Settings]byte{
		{SF: 7, BandwidthHz: 125e3, CodingRate: chirp.CR48}:                   1,
		{SF: 7, BandwidthHz: 203125, CodingRate: chirp.CR45}:                  2,
		{SF: 7, BandwidthHz: 250e3, CodingRate: chirp.CR48LI, Implicit: true}: 2,
	} {
		var back Copy
		data, err := Copy{Frame: chirp.Frame{Settings: s, CRC: chirp.CRCNone}}.MarshalBinary()
		if err != nil || data[0] != version || back.UnmarshalBinary(data) != nil || back.Settings != s {
			t.Fatalf("%+v: %x came back as %+v, %v", s, data, back.Settings, err)
		}
		data[0] = 1
		if opens := back.UnmarshalBinary(data) == nil; opens != (version == 1) {
			t.Errorf("%+v as version 1: opens is %v", s, opens)
		}
	}
}
