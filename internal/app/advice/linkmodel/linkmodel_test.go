package linkmodel

import (
	"slices"
	"testing"
)

func TestWeakerLinksGetStrongerCodes(t *testing.T) {
	for sf := 7; sf <= 12; sf++ {
		strong := Advise(SNRs{sf: {10}}, 0, 16)
		last := strong
		for snrDB := 10.0; snrDB > -30; snrDB-- {
			a := Advise(SNRs{sf: {snrDB}}, 0, 16)
			if a.ECR.M > last.ECR.M || a.ReDCoS.T < last.ReDCoS.T {
				t.Errorf("SF%d at %g dB: %v and %v follow %v and %v", sf, snrDB, a.ECR, a.ReDCoS, last.ECR, last.ReDCoS)
			}
			last = a
		}
		if strong.ECR.Codec != "ecr:16,5" || strong.ReDCoS.Codec != "redcos:16,2" || last.ECR.Codec != "ecr:6,4" || last.ReDCoS.T < 10 {
			t.Errorf("SF%d runs from %v and %v to %v and %v", sf, strong.ECR, strong.ReDCoS, last.ECR, last.ReDCoS)
		}
	}
}

func TestOneWeakFrameDoesNotDecide(t *testing.T) {
	heard := SNRs{9: append(slices.Repeat([]float64{3}, 30), -17), 7: {-12}}
	if a := Advise(heard, 0, 10); a.Link.SF != 9 || a.Link.SNRdB != 3 {
		t.Errorf("got %+v", a.Link)
	}
	if a := Advise(heard, 7, 250); a.Link.SF != 7 || a.ECR != nil || a.ReDCoS != nil {
		t.Errorf("for data that fits neither code, got %+v", a)
	}
}
