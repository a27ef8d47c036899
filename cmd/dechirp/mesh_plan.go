package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/meshrun"
)

func meshPlanCommand() *cobra.Command {
	var (
		r        meshrun.Run
		force    bool
		plotPath string
	)
	cmd := &cobra.Command{
		Use:   "plan FILE",
		Short: "Work out the routes, the schedule and the battery lives",
		Long:  "Work out a mesh's routes, TDMA schedule, link powers and battery lives, beside a LoRaWAN star's.\n\n" + meshFileHelp,
		Example: `  echo '{"hub":"1","links":[["1","2"],["2","3"],["1","4"]]}' | dechirp mesh plan -
  dechirp mesh plan farm.csv --cycle 5m --max-sf 9 --plot farm.png --json > plan.json`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().BoolVar(&r.JSON, "json", false, "print the plan as one JSON object, which audit reads")
	cmd.Flags().StringVar(&plotPath, "plot", "", "draw the network and the schedule in a .png, .svg or .pdf `FILE`")
	cmd.Flags().BoolVar(&force, "force", false, "overwrite an existing plot")
	addNetworkFlags(cmd, &r)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		return meshParsed(cmd, r).Plan(args[0], plotPath, force)
	})
	return cmd
}
