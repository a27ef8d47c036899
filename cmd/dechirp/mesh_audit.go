package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/meshrun"
)

func meshAuditCommand() *cobra.Command {
	var r meshrun.Run
	cmd := &cobra.Command{
		Use:   "audit PLAN [FRAMES]",
		Short: "Check from the air that a mesh keeps to its plan",
		Long: `Check from the air that a mesh keeps to its plan: each node's delivery, error and miss rates,
its timing against its slots, and any sending out of turn.

PLAN comes from 'mesh plan --json' or 'mesh simulate --save-plan'. FRAMES is the output of
'decode --json' or 'listen --json', and is standard input if left out. The findings come when it ends.`,
		Example: "  dechirp decode air.sigmf-meta --json | dechirp mesh audit plan.json",
		Args:    cobra.RangeArgs(1, 2),
	}
	cmd.Flags().BoolVar(&r.JSON, "json", false, "print the findings as one JSON object")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		args = append(args, "-")
		if args[0] == "-" && args[1] == "-" {
			return usagef("the plan and the frames cannot both be standard input")
		}
		return meshParsed(cmd, r).Audit(args[0], args[1])
	})
	return cmd
}
