package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/ctc"
)

func init() { commands = append(commands, lorabeeCommand) }

func lorabeeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lorabee",
		Short: "Send messages from LoRa to an 802.15.4 radio, through signal strength",
		Example: `  dechirp lorabee plan --mode dense --output dense.json
  dechirp lorabee send --codebook dense.json --text hello --output hello.sigmf-meta
  dechirp rss hello.sigmf-meta --channel 6 --output hello.csv
  dechirp lorabee receive hello.csv --codebook dense.json --text`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(lorabeePlanCommand(), lorabeeSendCommand(), lorabeeReceiveCommand())
	return cmd
}

// lorabeeCodebook is the flag that names a codebook.
type lorabeeCodebook struct{ path string }

func (f *lorabeeCodebook) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.path, "codebook", "", "the `FILE` that 'lorabee plan' wrote")
}

func (f *lorabeeCodebook) read() (*ctc.Codebook, error) {
	if f.path == "" {
		return nil, usagef("name a codebook with --codebook; 'dechirp lorabee plan' makes one")
	}
	file, err := os.Open(f.path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the codebook: %w", err)
	}
	defer func() { _ = file.Close() }() // only read from
	book, err := ctc.ReadCodebook(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.path, err)
	}
	return book, nil
}
