package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/pipeline"
)

// codecFlag is the value of --codec.
type codecFlag struct{ *pipeline.Codes }

func (codecFlag) Type() string { return "CODE" }

const (
	codecUsage = "redcos:K,T[,H], ecr[:M,R] or dare[:1/2,32]; repeat it, or join with +, for DaRe over one of the others"
	portUsage  = "; 2=dare is for LoRaWAN port 2 only"
)

func addCodecFlag(cmd *cobra.Command, codes *pipeline.Codes, usage string) {
	cmd.Flags().Var(codecFlag{codes}, "codec", usage)
	choices := []string{"dare", "dare:1/2,32", "redcos:10,4", "ecr:7,4"}
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("codec", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}
