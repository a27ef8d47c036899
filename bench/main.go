// Command bench runs the experiments behind the figures in docs/, and prints their tables as Markdown.
//
//	go run ./bench receiver --plots docs/img
package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
)

// experiment is one table or plot. Its name is group/topic.
type experiment struct {
	name string
	run  func(*lab) error
}

// experiments are added by their own files.
var experiments []experiment

func chosen(names []string) (all []experiment, err error) {
	for _, name := range names {
		before := len(all)
		for _, e := range experiments {
			if e.name == name || strings.HasPrefix(e.name, name+"/") {
				all = append(all, e)
			}
		}
		if len(all) == before {
			return nil, fmt.Errorf("there is no experiment %q; see --help", name)
		}
	}
	return all, nil
}

func command() *cobra.Command {
	var l lab
	var peers []string
	cmd := &cobra.Command{
		Use:          "bench GROUP[/TOPIC]…",
		Long:         "Run experiments, and print their tables. There are:\n",
		Args:         cobra.MinimumNArgs(1),
		SilenceUsage: true,
	}
	for _, e := range experiments {
		cmd.Long += "\n  " + e.name
	}
	flags := cmd.Flags()
	flags.Uint64Var(&l.seed, "seed", 2026, "of everything random")
	flags.Float64Var(&l.effort, "effort", 1, "scales the number of frames at each point")
	flags.StringVar(&l.plotDir, "plots", "", "`DIR` for the plots (default: draw none)")
	flags.StringVar(&l.keepDir, "keep", "", "`DIR` in which agreement keeps the files of each story (default: keep none)")
	flags.StringVar(&l.binary, "binary", "", "the dechirp `FILE` to run (default: build one)")
	flags.StringArrayVar(&peers, "peer", nil, "`NAME=COMMAND` of another receiver that takes the flags and prints the JSON of decode")
	flags.StringVar(&l.npmDir, "npm", "", "the `DIR`, outside the checkout, in which npm has installed the decoders that messages/agreement compares with")
	flags.BoolVar(&l.alone, "alone", false, "do not look for gr-lora_sdr")
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		all, err := chosen(names)
		if err != nil {
			return err
		}
		if l.dir, err = os.MkdirTemp("", "dechirp-bench"); err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(l.dir) }() // scratch files only
		l.out = cmd.OutOrStdout()
		if err := l.findReceivers(peers); err != nil {
			return err
		}
		for _, e := range all {
			fmt.Fprintf(l.out, "## %s\n\n", e.name)
			if err := e.run(&l); err != nil {
				return fmt.Errorf("%s: %w", e.name, err)
			}
		}
		return nil
	}
	return cmd
}

func main() {
	if command().Execute() != nil {
		os.Exit(1)
	}
}
