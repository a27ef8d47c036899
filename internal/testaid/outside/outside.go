// Package outside lets tests find the recordings and vectors that are kept beside the checkout.
package outside

import (
	"os"
	"path/filepath"
	"testing"
)

// checkout is found from the folder in which the tests start, since a build with -trimpath does not know its source's.
var checkout = func() string {
	dir, _ := os.Getwd() // or nothing is found, and the tests say so
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}()

// Path returns the path of a file under ../shared, and skips the test if it is absent.
func Path(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(filepath.Dir(checkout), "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		t.Skipf("../shared/%s is absent; CONTRIBUTING.md says where it comes from", name)
	}
	return path
}
