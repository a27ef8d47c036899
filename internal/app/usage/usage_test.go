package usage

import (
	"strings"
	"testing"
)

func TestAWarningKeepsWhatItQuotes(t *testing.T) {
	var said strings.Builder
	WriteWarnings(&said, []string{`ignored x, which is "; Options.Format"; Options.CenterHz can give it`})
	if want := `warning: ignored x, which is "; Options.Format"; --center can give it` + "\n"; said.String() != want {
		t.Errorf("got %q", &said)
	}
}
