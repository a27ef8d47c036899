package diagnosis

import (
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func TestCheaperSearchNamesOnlyFlagsThatAreLeft(t *testing.T) {
	if got := CheaperSearch(chirp.Search{SFs: []int{7}}); !strings.HasSuffix(got, "with --plan, --freq, --bw, or lower --rate") {
		t.Errorf("for one SF: %q", got)
	}
	if got := CheaperSearch(chirp.Search{SFs: []int{7}, Channels: []chirp.Channel{{FreqHz: 868e6, BandwidthHz: 125e3}}}); got != "lower --rate" {
		t.Errorf("for one channel and SF: %q", got)
	}
}
