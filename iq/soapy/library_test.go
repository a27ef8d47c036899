package soapy

import (
	"strings"
	"testing"
)

// Loading starts no module, so nothing searches for radios.
func TestTheRealLibraryHasAllThatIsCalled(t *testing.T) {
	saved := lib // the other tests put their own functions there
	t.Cleanup(func() { lib = saved })
	err := load()
	if err != nil && strings.HasPrefix(err.Error(), "cannot load") {
		t.Skip(err)
	}
	if err != nil {
		t.Error(err)
	}
}
