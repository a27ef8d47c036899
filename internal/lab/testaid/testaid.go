// Package testaid is what the tests of all packages share.
package testaid

import (
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// The command line is read later, so -rapid.seed still tries other seeds.
func init() {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
}

// Check is rapid.Check with a fixed seed, so that a failure can be repeated.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	rapid.Check(t, property)
}

// SkipIfShort leaves a long simulation out of go test -short.
func SkipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long simulation")
	}
}
