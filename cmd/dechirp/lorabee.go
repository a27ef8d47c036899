package main

import "github.com/spf13/cobra"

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

func addCodebookFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "codebook", "", "the `FILE` that 'lorabee plan' wrote")
}
