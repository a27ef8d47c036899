package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/demo"
	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/internal/app/station"
)

func init() { commands = append(commands, demoCommand) }

func demoCommand() *cobra.Command {
	var web webFlags
	cmd := &cobra.Command{
		Use: "demo", Short: "Show what dechirp does, on simulated captures that are built in",
		Example: "  dechirp demo\n  dechirp demo --web\n  dechirp demo --web 8081",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 && cmd.Flags().Changed("web") { // since its value is optional, it comes as an argument
				return cmd.Flags().Set("web", args[0])
			}
			return cobra.NoArgs(cmd, args)
		},
	}
	web.register(cmd)
	cmd.Flags().Lookup("web").NoOptDefVal = "8080"
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().NFlag() > 0 {
			return showNeighbourhood(cmd, &web)
		}
		return demo.Show(run, cmd.OutOrStdout(), cmd.ErrOrStderr())
	})
	return cmd
}

// showNeighbourhood is listen --web, with simulated air for a radio.
func showNeighbourhood(cmd *cobra.Command, web *webFlags) error {
	in, err := demo.Neighbourhood()
	if err != nil {
		return err
	}
	page, err := web.serve(cmd, live.Radio, "a simulated neighbourhood", in)
	if err != nil {
		return err
	}
	defer page.Stop()

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	return demo.Listen(ctx, in, station.Options{Stdout: cmd.OutOrStdout(), Log: cmd.ErrOrStderr(), Page: page})
}
