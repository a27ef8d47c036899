package samplefile

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/outfile"
)

// CheckOutput is outfile.CheckFree, and refuses to write over the input even with force.
func CheckOutput(path, inputPath string, force bool) error {
	base := strings.TrimSuffix(strings.TrimSuffix(inputPath, ".sigmf-meta"), ".sigmf-data")
	if outfile.Same(path, inputPath) || outfile.Same(path, base+".sigmf-meta") || outfile.Same(path, base+".sigmf-data") {
		return usage.Errorf("%q is the input; choose another name for the output", path)
	}
	return outfile.CheckFree(path, force)
}

// OnePerRecording leaves out the samples of a SigMF pair whose metadata is named too, as by a.sigmf-*.
func OnePerRecording(log io.Writer, paths []string) []string {
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		base, isData := strings.CutSuffix(path, ".sigmf-data")
		meta := slices.IndexFunc(paths, func(other string) bool { return outfile.Same(other, base+".sigmf-meta") })
		if isData && meta >= 0 {
			fmt.Fprintf(log, "%q and %q are one recording, which counts once.\n", path, paths[meta])
		}
		return isData && meta >= 0
	})
}
