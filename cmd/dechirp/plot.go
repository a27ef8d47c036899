package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/plot"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/diagnosis"
	"github.com/dechirp/dechirp/internal/app/draw/picture"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

func init() { commands = append(commands, plotCommand) }

type plotFlags struct {
	input         inputFlags
	search        searchFlags
	path          string
	force         bool
	frame         int
	fromS, toS    float64
	lowHz, highHz float64
}

func plotCommand() *cobra.Command {
	f := plotFlags{lowHz: math.Inf(-1), highHz: math.Inf(1)}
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
	flags.IntVar(&f.frame, "frame", 0, "draw the dechirped spectra and error map of frame `N`, counted from 1 as decode prints them")
	flags.Float64Var(&f.fromS, "from", 0, "start of the waterfall, in `seconds`")
	flags.Float64Var(&f.toS, "to", 0, "its end, in `seconds` (default: the recording's)")
	addFlag(cmd, &f.lowHz, units.ParseHz, "low", "HZ", "", "its lowest frequency (default: the band's)")
	addFlag(cmd, &f.highHz, units.ParseHz, "high", "HZ", "", "its highest frequency (default: the band's)")
	f.input.register(cmd)
	f.search.register(cmd)
	f.search.registerRepeats(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		switch ext := strings.ToLower(filepath.Ext(f.path)); {
		case f.path == "" || ext != ".png" && ext != ".svg" && ext != "":
			return usagef("name the picture with -o, as in -o out.png or -o out.svg")
		case flags.Changed("frame") && f.frame < 1:
			return usagef("--frame counts from 1")
		case f.frame > 0 && args[0] == "-":
			return usagef("--frame reads the recording twice; save it to a file first")
		case !(f.fromS >= 0 && (f.toS == 0 || f.toS > f.fromS)):
			return usagef("--from and --to are seconds into the recording, in that order")
		}
		if err := samplefile.CheckOutput(f.path, args[0], f.force); err != nil {
			return err
		}
		plots, err := f.draw(cmd, args[0])
		if err != nil {
			return err
		}
		var drawn bytes.Buffer
		write := picture.WritePNG
		if strings.EqualFold(filepath.Ext(f.path), ".svg") {
			write = picture.WriteSVG
		}
		if err := write(&drawn, plots...); err != nil {
			return err
		}
		file, err := outfile.Create(f.path, f.force)
		if err != nil {
			return err
		}
		_, err = drawn.WriteTo(file)
		return outfile.WriteError(fmt.Sprintf("%q", f.path), cmp.Or(err, file.Close()))
	})
	return cmd
}

// watched shows a waterfall the samples of a stretch as they pass.
type watched struct {
	iq.Source
	*picture.Waterfall
	passed, from, to float64 // samples
}

func (w *watched) Read(dst []complex64) (int, error) {
	n, err := w.Source.Read(dst)
	index := func(sample float64) int { return int(max(0, min(float64(n), sample-w.passed))) }
	w.Add(dst[index(w.from):index(w.to)])
	w.passed += float64(n)
	return n, err
}

func (f *plotFlags) draw(cmd *cobra.Command, path string) ([]*plot.Plot, error) {
	var preambles []chirp.Preamble
	f.search.search.NoteUnread = func(p chirp.Preamble) { preambles = append(preambles, p) }
	d, err := openDecoding(cmd, path, &f.input, &f.search)
	if err != nil {
		return nil, err
	}
	defer d.close()
	info, title := d.Info(), text.Harmless(filepath.Base(path))
	lowHz, highHz := max(f.lowHz, info.CenterHz-info.RateHz/2), min(f.highHz, info.CenterHz+info.RateHz/2)
	if lowHz >= highHz {
		return nil, usagef("--low and --high go in that order, within the recording's %s to %s",
			units.FormatHz(info.CenterHz-info.RateHz/2), units.FormatHz(info.CenterHz+info.RateHz/2))
	}
	source := &watched{Source: d, Waterfall: picture.NewWaterfall(info.RateHz, info.CenterHz, f.fromS, highHz-lowHz), from: f.fromS * info.RateHz, to: cmp.Or(f.toS*info.RateHz, math.Inf(1))}
	var frames []chirp.Frame
	line, bar := d.input.Timeline, samplefile.StartProgress(cmd.ErrOrStderr(), d.Recording)
	onPicture := func(timeS, freqHz float64) (float64, float64) { // which has no gaps, and one centre
		sample, _ := line.Place(timeS)
		return sample / info.RateHz, freqHz - d.CenterAt(int64(sample)) + info.CenterHz
	}
	d.input.Survey(nil)
	err = d.input.Receive(cmd.Context(), source, func(frame station.Frame) error {
		frame.TimeS, frame.FreqHz = onPicture(frame.TimeS, frame.FreqHz)
		if len(frames)+1 != f.frame {
			frame.ErrorMap = chirp.ErrorMap{}
		}
		frames = append(frames, frame.Frame)
		return nil
	})
	bar.Stop()
	for i, p := range preambles {
		preambles[i].TimeS, preambles[i].FreqHz = onPicture(p.TimeS, p.FreqHz)
	}
	diagnosis.WriteSummary(cmd.ErrOrStderr(), d.input, d.Warnings())
	switch {
	case err != nil:
		return nil, err
	case f.frame > len(frames):
		return nil, fmt.Errorf("there is no --frame %d, as the recording holds %s", f.frame, text.Count(len(frames), "frame"))
	case source.Empty():
		return nil, fmt.Errorf("there is nothing to draw; check --from and --to against the recording's %.3f s", source.passed/info.RateHz)
	case f.frame == 0:
		return []*plot.Plot{source.Plot(title, lowHz, highHz, frames, preambles)}, nil
	}

	again, err := f.input.open(cmd, path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = again.Close() }() // only read from
	frame := frames[f.frame-1]
	spectra := picture.Dechirp(again, retune.Band{RateHz: info.RateHz, CenterHz: info.CenterHz}, frame, frame.TimeS*info.RateHz)
	title += fmt.Sprintf(", frame %d: SF%d, %.4g kHz, %.1f dB, CRC %s", f.frame, frame.SF, frame.BandwidthHz/1e3, frame.SNRdB, frame.CRC)
	return picture.Frame(title, frame, spectra), nil
}
