package main

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/manual"
)

func init() { commands = append(commands, manualCommand) }

func manualCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "manual DIR", Short: "Write the man pages, for a package", Args: cobra.ExactArgs(1), Hidden: true}
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		return cmp.Or(os.MkdirAll(args[0], 0o777), manual.Write(cmd.Root(), args[0]))
	})
	return cmd
}
