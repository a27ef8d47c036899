package pipeline

import (
	"fmt"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/combine"
)

func TestAPassInDoubtGivesNoUnit(t *testing.T) {
	const sent, twin, other = "sixteen bytes: 0", "sixteen bytes: 1", "another 16 bytes"
	type pass struct {
		payload string
		doubt   float64
	}
	for name, c := range map[string]struct {
		passes []pass
		want   []string
	}{
		"its own map doubts it":  {[]pass{{twin, 0.2}, {sent, 1e-4}}, []string{sent}},
		"a surer copy differs":   {[]pass{{sent, 1e-5}, {twin, 1e-3}}, []string{sent}},
		"both are sure":          {[]pass{{sent, 1e-9}, {twin, 1e-8}}, []string{sent, twin}},
		"they are nothing alike": {[]pass{{sent, 1e-5}, {other, 1e-3}}, []string{sent, other}},
	} {
		var frames []Copy
		for i, p := range c.passes {
			f := bare([]byte(p.payload))
			f.CRC, f.Receiver, f.Timing = chirp.CRCOK, fmt.Sprint(i), combine.Common
			f.ErrorMap.BytePError = slices.Repeat([]float64{p.doubt}, len(p.payload))
			frames = append(frames, f)
		}
		var got []string
		for _, u := range decodeAll(New(Options{Codes: must(ParseCodes("none"))}), frames) {
			got = append(got, string(u.Data))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
