package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/codec"
)

// addCodecFlag adds --codec.
func addCodecFlag(cmd *cobra.Command, spec *codec.Spec) {
	cmd.Flags().Var(spec, "codec", codec.Usage)
	choices := []string{"dare", "dare:1/2,32", "redcos:10,4", "ecr:7,4"}
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("codec", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}
