package main

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/rss"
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
	f.codebook.register(cmd)
	flags.BoolVar(&f.asText, "text", false, "print messages as text, with escapes for what cannot be shown")
	flags.BoolVar(&f.asJSON, "json", false, "print a line of JSON for each message, whole or not")
	addFlag(cmd, &f.rule, lorabeeParseRule, "rule", "NAME", "likeliest", "how paper mode tells a signature: likeliest, or algorithm3 as published", "likeliest", "algorithm3")
	f.register(cmd)
	f.radio.register(cmd)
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
		return f.receive(cmd, book, args[0])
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

// receive prints the messages of a file, a pipe or a radio as they end.
func (f *lorabeeReceiveFlags) receive(cmd *cobra.Command, book *ctc.Codebook, path string) error {
	channelHz, given, err := f.channel.hz(cmd)
	if err != nil {
		return err
	} else if !given {
		channelHz = book.ChannelHz
	}
	receiver, err := book.NewReceiver(f.rule)
	if err != nil {
		return err
	}
	printer := lorabeePrinter{stdout: cmd.OutOrStdout(), stderr: cmd.ErrOrStderr(), asText: f.asText, asJSON: f.asJSON}
	stream := lorabeeStream{receiver: receiver, print: printer.print}
	onSamples := func(source iq.Source, rateHz, centerHz float64) error {
		meter, err := f.usualMeter(cmd, source, rateHz, centerHz, book.ChannelHz)
		if err != nil {
			return err
		}
		return stream.addAll(meter, f.model.RateHz)
	}

	if name, isRadio := tuner.ParseName(path); isRadio {
		err = f.radio.listen(cmd, name, &f.rssInput, channelHz, onSamples)
	} else {
		stopWatching := stream.watchForPauses(path)
		err = f.read(cmd, path, func(table io.Reader, name string) error {
			cutLine, err := rss.ScanCSV(table, f.tableRateHz(cmd), stream.add)
			stopWatching()
			return cmp.Or(stream.err, rssTableEnded(cmd, name, cutLine, err))
		}, onSamples)
		stopWatching()
	}
	if err = cmp.Or(err, stream.err); err != nil {
		return err
	}
	if err := stream.show(receiver.End()); err != nil {
		return err
	}
	return printer.summarise(stream.heardS)
}

// lorabeePrinter prints messages, and counts them.
type lorabeePrinter struct {
	stdout, stderr  io.Writer
	asText, asJSON  bool
	messages, whole int
}

func (p *lorabeePrinter) print(m ctc.Message) (err error) {
	p.messages++
	record := lorabeeMessage{TimeS: scalar.Round(m.TimeS, 6), Whole: m.Whole(), Packets: m.Packets, Damage: m.Damage}
	if m.Whole() {
		record.Data = hex.EncodeToString(m.Data)
		p.whole++
	} else {
		fmt.Fprintf(p.stderr, "The message at %.3f s, of which %s came, is left out: %s.\n", m.TimeS, text.Count(m.Packets, "packet"), m.Damage)
	}
	switch {
	case p.asJSON:
		err = json.NewEncoder(p.stdout).Encode(record)
	case m.Whole() && p.asText:
		quoted := strconv.QuoteToGraphic(string(m.Data))
		_, err = fmt.Fprintln(p.stdout, strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`))
	case m.Whole():
		_, err = fmt.Fprintln(p.stdout, record.Data)
	}
	if err != nil {
		return fmt.Errorf("cannot write the messages: %w", err)
	}
	return nil
}

func (p *lorabeePrinter) summarise(heardS float64) error {
	fmt.Fprintf(p.stderr, "%s in %.2f s of readings: %d whole.\n", text.Count(p.messages, "message"), heardS, p.whole)
	switch {
	case p.messages == 0:
		fmt.Fprintln(p.stderr, "No packet was found.", rssNoPackets)
	case p.whole == 0:
		return errors.New("no message came whole; on a poor link, send with --attempts 3")
	}
	return nil
}
