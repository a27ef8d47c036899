// Package lorabee does the work of the lorabee commands: it plans a codebook, sends messages, and prints those that come.
package lorabee

import (
	"fmt"
	"os"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/usage"
)

// ReadCodebook reads the file that --codebook names.
func ReadCodebook(path string) (*ctc.Codebook, error) {
	if path == "" {
		return nil, usage.Errorf("name a codebook with --codebook; 'dechirp lorabee plan' makes one")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the codebook: %w", err)
	}
	defer func() { _ = file.Close() }() // only read from
	book, err := ctc.ReadCodebook(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return book, nil
}
