package webhook

import "testing"

func TestChirpStackRatesTakeOurNames(t *testing.T) {
	for name, want := range map[string]string{"CR_4_5": "4/5", "CR_LI_4_8": "4/8li", "": ""} {
		if got := chirpStackRate(name); got != want {
			t.Errorf("%q is %q, want %q", name, got, want)
		}
	}
}
