package main

import (
	"math"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/draw/airplot"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

func init() { commands = append(commands, plotCommand) }

type plotFlags struct {
	input  inputFlags
	search searchFlags
	path   string
	force  bool
	airplot.View
}

func plotCommand() *cobra.Command {
	f := plotFlags{View: airplot.View{LowHz: math.Inf(-1), HighHz: math.Inf(1)}}
	cmd := &cobra.Command{
		Use:   "plot FILE -o OUT.png",
		Short: "Draw a recording's waterfall with its frames, or one frame's spectra",
		Example: `  dechirp plot recording.cfile --rate 2M -o waterfall.png
  dechirp plot capture.sigmf-meta --from 2 --to 3.5 --low 868M --high 868.2M -o zoom.svg
  dechirp plot recording.cfile --rate 2M --frame 3 -o frame.png`,
		Args: oneFile,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.path, "output", "o", "", "`FILE` to write: PNG, or SVG for .svg")
	flags.BoolVar(&f.force, "force", false, "overwrite an existing file")
	flags.IntVar(&f.Frame, "frame", 0, "draw the dechirped spectra and error map of frame `N`, counted from 1 as decode prints them")
	flags.Float64Var(&f.FromS, "from", 0, "start of the waterfall, in `seconds`")
	flags.Float64Var(&f.ToS, "to", 0, "its end, in `seconds` (default: the recording's)")
	addFlag(cmd, &f.LowHz, units.ParseHz, "low", "HZ", "", "its lowest frequency (default: the band's)")
	addFlag(cmd, &f.HighHz, units.ParseHz, "high", "HZ", "", "its highest frequency (default: the band's)")
	f.input.register(cmd)
	f.search.register(cmd)
	f.search.registerRepeats(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		switch ext := strings.ToLower(filepath.Ext(f.path)); {
		case f.path == "" || ext != ".png" && ext != ".svg" && ext != "":
			return usagef("name the picture with -o, as in -o out.png or -o out.svg")
		case flags.Changed("frame") && f.Frame < 1:
			return usagef("--frame counts from 1")
		case f.Frame > 0 && args[0] == "-":
			return usagef("--frame reads the recording twice; save it to a file first")
		case !(f.FromS >= 0 && (f.ToS == 0 || f.ToS > f.FromS)):
			return usagef("--from and --to are seconds into the recording, in that order")
		}
		if err := samplefile.CheckOutput(f.path, args[0], f.force); err != nil {
			return err
		}

		f.search.search.NoteUnread = f.NoteUnread
		d, err := openDecoding(cmd, args[0], &f.input, &f.search)
		if err != nil {
			return err
		}
		defer d.close()
		reopen := func() (*iq.Recording, error) { return f.input.open(cmd, args[0]) }
		plots, err := f.Draw(cmd.Context(), d.Recording, d.input, reopen, cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		return airplot.Save(f.path, f.force, plots)
	})
	return cmd
}
