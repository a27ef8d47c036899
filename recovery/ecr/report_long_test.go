package ecr

import (
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

func TestLongInterleavedFramesAreReportedByTheirBytes(t *testing.T) {
	code, _ := New(8, 4)
	payload, _ := code.Encode(make([]byte, 16))
	f := drowned(rand.New(rand.NewPCG(1, 24)), payload)
	f.CodingRate, f.Implicit = chirp.CR45LI, true
	layout := coding.Layout{SF: f.SF, CR: coding.CR45Long, Length: len(payload), CRC: true, LDRO: true, Implicit: true}
	f.ErrorMap.Symbols = f.ErrorMap.Symbols[:layout.Symbols()]
	report, err := code.Check(f)
	if err != nil {
		t.Fatal(err)
	}
	if sent, err := report.MarshalBinary(); err != nil || sent[2] != holdsByteMap {
		t.Errorf("the report is %x, %v", sent, err)
	}
}
