package ecr

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestVectorsInTheDocs(t *testing.T) {
	found := 0
	for line := range strings.Lines(string(must(os.ReadFile("../../docs/ecrlora.md")))) {
		var m, r int
		var data, crc, want []byte
		if _, err := fmt.Sscanf(strings.ReplaceAll(line, "`", ""), "| %d | %d | %x | %x | %x |", &m, &r, &data, &crc, &want); err != nil {
			continue
		}
		found++
		got := must(must(New(m, r)).Encode(data))
		if gotCRC := crc24(got[idBytes:]); !bytes.Equal(got, want) || !bytes.Equal(gotCRC[:], crc) {
			t.Errorf("%sgot %x and %x", line, gotCRC, got)
		}
	}
	if found != 7 {
		t.Errorf("found %d vectors", found)
	}
}
