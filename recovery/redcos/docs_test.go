package redcos

import (
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestVectorsInTheDocs(t *testing.T) {
	page, err := os.ReadFile("../../docs/redcos.md")
	if err != nil {
		t.Fatal(err)
	}
	found := 0
	for line := range strings.Lines(string(page)) {
		var k, parity int
		var data, generator []byte
		var want string
		if _, err := fmt.Sscanf(strings.ReplaceAll(line, "`", ""), "| %d | %d | %x | %x | %s |", &k, &parity, &data, &generator, &want); err != nil {
			continue
		}
		found++
		c := mustNew(t, k, parity, DefaultH)
		if got, err := c.Encode(data); hex.EncodeToString(got) != want || string(c.generator) != string(generator) {
			t.Errorf("%sgot %x and %x, %v", line, c.generator, got, err)
		}
	}
	if found != 4 {
		t.Errorf("found %d vectors", found)
	}
}
