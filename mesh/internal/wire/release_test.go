package wire

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"testing"
)

var newRelease = flag.String("new-release", "", "write the packets of a release with this name, from the code as it stands")

// The nodes in the field keep the release that they were given.
func TestReleasedPartsAreReadAndWrittenAlike(t *testing.T) {
	const releases = "../../../cmd/dechirp/testdata/releases"
	first := Part{
		Owner: 7, Fragment: 1, Fragments: 2, Cycle: 70_000, ElapsedUS: 5_000_000_001,
		Duties:  Duties{Schedule: 0xbeef, Parent: 3, Loss: 121, ParentTurnMS: 1100, TurnMS: 1200, JoinMS: 1300},
		Actions: []Action{{StartMS: 250, Mode: 0x07}, {StartMS: 70_500, Mode: 0x18}},
	}
	first.Hop = Hop{Epoch: 4, Sender: 1, To: 3, Sequence: 9}
	second := first
	second.Version2, second.Orders = true, FullPower

	for name, want := range map[string]*Part{"mesh-part.packet": &first, "mesh-part-2.packet": &second} {
		if *newRelease != "" {
			if err := os.WriteFile(filepath.Join(releases, *newRelease, name), Encode(want), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		paths, _ := filepath.Glob(filepath.Join(releases, "*", name))
		if len(paths) == 0 {
			t.Errorf("no release has %s", name)
		}

		for _, path := range paths {
			stored, readErr := os.ReadFile(path)
			got, err := Decode(stored)
			if readErr != nil || err != nil || !reflect.DeepEqual(got, want) || !bytes.Equal(Encode(want), stored) {
				t.Errorf("%s gave %+v, %v, and is now written as %x", path, got, errors.Join(readErr, err), Encode(want))
			}
		}
	}
}
