package synth

import (
	"runtime"
	"testing"
)

func TestANameIsQuotedForTheShell(t *testing.T) {
	want := `'it'\''s a.cf32'`
	if runtime.GOOS == "windows" {
		want = `"it's a.cf32"`
	}
	if got := shellWord("it's a.cf32"); got != want {
		t.Errorf("got %s", got)
	}
}
