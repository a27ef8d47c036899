package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/iq"
)

// addSampleFlags adds those that say where a command writes its samples.
func addSampleFlags(cmd *cobra.Command, output *samplefile.Output) {
	cmd.Flags().StringVarP(&output.Path, "output", "o", "-", "`FILE` to write: raw I/Q, or SigMF for .sigmf-meta and .sigmf; - is standard output")
	name := "format"
	if cmd.Flags().Lookup(name) != nil { // that of the input
		name = "output-format"
	}
	addFlag(cmd, &output.Format, iq.ParseFormat, name, "NAME", "", "sample format to write (default: by the file's extension, else the input's or cf32)", parse.FormatChoices...)
	cmd.Flags().BoolVar(&output.Force, "force", false, "overwrite existing files")
}
