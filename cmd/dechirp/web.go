package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/page"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/station"
)

// webFlags serve the live page.
type webFlags struct{ live.Config }

func (f *webFlags) register(cmd *cobra.Command) {
	addFlag(cmd, &f.Address, parse.ListenAddress, "web", "[HOST:]PORT", "", "serve a live page; any host but loopback needs DECHIRP_TOKEN")
	addPageFlags(cmd, &f.AllowedHosts, &f.Tiles)
}

func addPageFlags(cmd *cobra.Command, allowedHosts *[]string, tiles *string) {
	cmd.Flags().StringSliceVar(allowedHosts, "allow-host", nil, "with no token, the page also answers to these `NAME`s, as behind a proxy")
	cmd.Flags().StringVar(tiles, "tiles", "", "draw a map under the nodes, with tiles that the browser fetches from this `URL`: https://HOST/{z}/{x}/{y}.png")
}

func checkTiles(tiles string) error {
	if err := page.CheckTiles(tiles); err != nil && tiles != "" {
		return usagef("--tiles: %w", err)
	}
	return nil
}

// serve returns no page unless one is asked for.
func (f *webFlags) serve(cmd *cobra.Command, kind, name string, in *station.Input) (*live.Page, error) {
	if f.Address == "" {
		if f.Tiles != "" || len(f.AllowedHosts) > 0 {
			return nil, usagef("--tiles and --allow-host need --web")
		}
		return nil, nil
	}
	f.Token, f.Kind, f.Name, f.Info, f.Channels = serveToken(), kind, name, in.Info, in.Search.Channels
	if err := api.CheckAddress(f.Address, f.Token); err != nil {
		return nil, usagef("--web: %w", err)
	}
	if err := checkTiles(f.Tiles); err != nil {
		return nil, err
	}

	p, err := live.Serve(f.Config)
	if err == nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "The page is at http://%s\n", p.Addr)
	}
	return p, err
}
