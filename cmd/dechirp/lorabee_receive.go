package main

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// lorabeeMessage is a message as a line of JSON. Its keys are promised to users.
type lorabeeMessage struct {
	TimeS   float64 `json:"time_s"`
	Whole   bool    `json:"whole"`
	Packets int     `json:"packets"`
	Data    string  `json:"data,omitempty"` // only if whole
	Damage  string  `json:"damage,omitempty"`
}

type lorabeeReceiveFlags struct {
	rssInput
	codebook       lorabeeCodebook
	rule           ctc.Rule
	asText, asJSON bool
}

func lorabeeReceiveCommand() *cobra.Command {
	var f lorabeeReceiveFlags
	cmd := &cobra.Command{
		Use:   "receive TRACE",
		Short: "Read the messages in a trace of signal strength, or in I/Q samples",
		Long: `Read the messages in a CSV trace of signal strength, or in I/Q samples; - is standard input.

Whole messages go to standard output, a line of hex each. Any other is reported on standard error,
and if there are only such, the exit status is 1.`,
		Example: `  dechirp lorabee receive trace.csv --codebook dense.json
  dechirp lorabee receive readings.txt --rss-rate 43.2k --codebook paper.json --text
  dechirp lorabee receive capture.cs8 --rate 2M --center 916M --channel 6 --codebook dense.json`,
		Args: oneFile,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.codebook.register(cmd)
	flags.BoolVar(&f.asText, "text", false, "print messages as text, with escapes for what cannot be shown")
	flags.BoolVar(&f.asJSON, "json", false, "print a line of JSON for each message, whole or not")
	addFlag(cmd, &f.rule, lorabeeParseRule, "rule", "NAME", "likeliest", "how paper mode tells a signature: likeliest, or algorithm3 as published", "likeliest", "algorithm3")
	f.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		book, err := f.codebook.read()
		switch {
		case err != nil:
			return err
		case f.rule == ctc.FirstMatch && book.Mode != ctc.Paper:
			return usagef("--rule algorithm3 is for paper mode, and the codebook is for %s mode", book.Mode)
		case f.asText && f.asJSON:
			return usagef("give --text or --json, not both")
		}
		trace, err := f.trace(cmd, args[0], book.ChannelHz)
		if err != nil {
			return err
		}
		messages, err := book.Receive(trace, f.rule)
		if err != nil {
			return err
		}
		return f.show(cmd, messages, float64(len(trace.DBm))/trace.RateHz)
	})
	return cmd
}

func lorabeeParseRule(typed string) (ctc.Rule, error) {
	rule, ok := map[string]ctc.Rule{"likeliest": ctc.Likeliest, "algorithm3": ctc.FirstMatch}[typed]
	if !ok {
		return 0, errors.New("it is likeliest or algorithm3")
	}
	return rule, nil
}

func (f *lorabeeReceiveFlags) show(cmd *cobra.Command, messages []ctc.Message, traceS float64) (err error) {
	stdout, stderr, whole := cmd.OutOrStdout(), cmd.ErrOrStderr(), 0
	for _, m := range messages {
		record := lorabeeMessage{TimeS: scalar.Round(m.TimeS, 6), Whole: m.Whole(), Packets: m.Packets, Damage: m.Damage}
		if m.Whole() {
			record.Data = hex.EncodeToString(m.Data)
			whole++
		} else {
			fmt.Fprintf(stderr, "The message at %.3f s, of which %s came, is left out: %s.\n", m.TimeS, text.Count(m.Packets, "packet"), m.Damage)
		}
		switch {
		case f.asJSON:
			err = json.NewEncoder(stdout).Encode(record)
		case m.Whole() && f.asText:
			quoted := strconv.QuoteToGraphic(string(m.Data))
			_, err = fmt.Fprintln(stdout, strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`))
		case m.Whole():
			_, err = fmt.Fprintln(stdout, record.Data)
		}
		if err != nil {
			return fmt.Errorf("cannot write the messages: %w", err)
		}
	}
	fmt.Fprintf(stderr, "%s in %.2f s of readings: %d whole.\n", text.Count(len(messages), "message"), traceS, whole)
	switch {
	case len(messages) == 0:
		fmt.Fprintln(stderr, "No packet was found.", rssNoPackets)
	case whole == 0:
		return errors.New("no message came whole; on a poor link, send with --attempts 3")
	}
	return nil
}
