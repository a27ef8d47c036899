// Package testaid is what the tests of all packages share.
package testaid

import (
	"flag"
	"math/rand/v2"
	"os"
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

// RandomBytes draws a payload.
func RandomBytes(rng *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	return data
}

// NeedFirmware skips a test unless the C library's programs are built, and else runs it in parallel.
func NeedFirmware(t *testing.T) {
	t.Helper()
	if os.Getenv("FIRMWARE_BUILD") == "" {
		t.Skip("needs the C library's programs; run make -C firmware check")
	}
	t.Parallel()
}
