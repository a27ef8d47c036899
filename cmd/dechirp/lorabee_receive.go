package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/lorabee"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/tuner"
)

type lorabeeReceiveFlags struct {
	rssInput
	codebook       string
	radio          rssRadio
	rule           ctc.Rule
	asText, asJSON bool
}

func lorabeeReceiveCommand() *cobra.Command {
	var f lorabeeReceiveFlags
	cmd := &cobra.Command{
		Use:   "receive TRACE|RADIO",
		Short: "Read the messages in a trace of signal strength, or in I/Q samples",
		Long: `Read the messages in a CSV trace of signal strength, or in I/Q samples; - is standard input,
and RADIO is as for listen.

Whole messages go to standard output as they end, a line of hex each. Any other is reported on
standard error, and if there are only such, the exit status is 1.`,
		Example: `  dechirp lorabee receive trace.csv --codebook dense.json
  dechirp lorabee receive readings.txt --rss-rate 43.2k --codebook paper.json --text
  dechirp lorabee receive capture.cs8 --rate 2M --center 916M --channel 6 --codebook dense.json
  dechirp lorabee receive rtlsdr --codebook dense.json --text`,
		Args: oneFile,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addCodebookFlag(cmd, &f.codebook)
	flags.BoolVar(&f.asText, "text", false, "print messages as text, with escapes for what cannot be shown")
	flags.BoolVar(&f.asJSON, "json", false, "print a line of JSON for each message, whole or not")
	addFlag(cmd, &f.rule, parse.LoRaBeeRule, "rule", "NAME", "likeliest", "how paper mode tells a signature: likeliest, or algorithm3 as published", "likeliest", "algorithm3")
	f.register(cmd)
	f.radio.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		book, err := lorabee.ReadCodebook(f.codebook)
		switch {
		case err != nil:
			return err
		case f.rule == ctc.FirstMatch && book.Mode != ctc.Paper:
			return usagef("--rule algorithm3 is for paper mode, and the codebook is for %s mode", book.Mode)
		case f.asText && f.asJSON:
			return usagef("give --text or --json, not both")
		}
		return f.receive(cmd, book, args[0])
	})
	return cmd
}

func (f *lorabeeReceiveFlags) receive(cmd *cobra.Command, book *ctc.Codebook, path string) error {
	in := f.parsed(cmd)
	printer := &lorabee.Printer{Stdout: cmd.OutOrStdout(), Log: cmd.ErrOrStderr(), AsText: f.asText, AsJSON: f.asJSON}
	reception, err := lorabee.NewReception(in, book, f.rule, printer)
	if err != nil {
		return err
	}

	if name, isRadio := tuner.ParseName(path); isRadio {
		err = f.radio.listen(cmd, name, in, reception.ChannelHz, reception.Samples)
	} else {
		err = reception.Read(path)
	}
	if err != nil {
		return err
	}
	return reception.End()
}
