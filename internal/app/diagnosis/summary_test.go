package diagnosis

import (
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/iq"
)

func TestSummaryNamesTheLongInterleaver(t *testing.T) {
	var summary strings.Builder
	WriteSummary(&summary, &station.Input{Info: iq.Info{RateHz: 1e6}, Tally: station.Tally{Stats: chirp.Stats{LongInterleaved: 3}}}, nil)
	said := summary.String()
	if !strings.Contains(said, "3 frames had a header that names the long interleaver") || !strings.Contains(said, "not published") {
		t.Errorf("it says %q", said)
	}
	if strings.Contains(said, "--") {
		t.Errorf("no flag helps, but it says %q", said)
	}
}
