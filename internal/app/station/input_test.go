package station

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
)

func TestRetunesCostNothingWithoutSamples(t *testing.T) {
	const retunes, short, long = 500, 10, 5000
	var captures []string
	for i := range retunes {
		start := short*min(i, retunes/2) + long*max(0, i-retunes/2)
		captures = append(captures, fmt.Sprintf(`{"core:sample_start":%d,"core:frequency":%d}`, start, 868e6+i%2*1000))
	}
	meta := `{"global":{"core:datatype":"ci8","core:sample_rate":250000},"captures":[` + strings.Join(captures, ",") + "]}"
	base := filepath.Join(t.TempDir(), "scan.sigmf-")
	if err := errors.Join(os.WriteFile(base+"meta", []byte(meta), 0o600), os.WriteFile(base+"data", make([]byte, 2*long*retunes), 0o600)); err != nil {
		t.Fatal(err)
	}
	recording, err := iq.Open(base+"meta", iq.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = recording.Close() }()
	in, err := FromRecording(recording, "", chirp.Search{})
	if err != nil {
		t.Fatal(err)
	}
	for i, stretch := range in.tunings {
		if (stretch.receiver == nil) != (i < retunes/2) {
			t.Fatalf("stretch %d of %d samples has the receiver %v", i, stretch.samples, stretch.receiver)
		}
	}

	stopped := &countedReads{}
	if err := in.Receive(t.Context(), stopped, nil); err != nil || stopped.reads != 1 {
		t.Errorf("a source that had ended was read %d times: %v", stopped.reads, err)
	}
}

type countedReads struct{ reads int }

func (c *countedReads) Read([]complex64) (int, error) {
	c.reads++
	return 0, io.EOF
}
