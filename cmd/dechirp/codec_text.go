package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// addCodecFlag adds --codec.
func addCodecFlag(cmd *cobra.Command, spec *codec.Spec) {
	cmd.Flags().Var(spec, "codec", codec.Usage)
	choices := []string{"dare", "dare:1/2,32", "redcos:10,4", "ecr:7,4"}
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("codec", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}

// codecMaxComplaints keeps a file of the wrong kind from filling the terminal.
const codecMaxComplaints = 1000

// codecText is an input of lines, in which a malformed one is reported and skipped.
type codecText struct {
	reader  io.Reader
	file    *os.File
	out     *bufio.Writer
	stderr  io.Writer
	skipped int
	// beforeWaiting, if set, is called before each read.
	beforeWaiting func() error
}

// openCodecText opens the file that args name, or standard input for none or "-".
func openCodecText(cmd *cobra.Command, args []string) (t *codecText, err error) {
	t = &codecText{reader: cmd.InOrStdin(), out: bufio.NewWriter(cmd.OutOrStdout()), stderr: cmd.ErrOrStderr()}
	if len(args) > 0 && args[0] != "-" {
		t.file, err = os.Open(args[0])
		t.reader = t.file
	} else if isTerminal(t.reader) {
		fmt.Fprintln(t.stderr, "Reading lines from the keyboard; end with Ctrl-D.")
	}
	return t, err
}

func (t *codecText) close() {
	if t.file != nil {
		_ = t.file.Close() // it was only read
	}
}

// Read sends the output on before it waits for input, so that results keep up with a live stream.
func (t *codecText) Read(p []byte) (int, error) {
	if t.beforeWaiting != nil {
		if err := t.beforeWaiting(); err != nil {
			return 0, err
		}
	}
	if err := t.out.Flush(); err != nil {
		return 0, err
	}
	return t.reader.Read(p)
}

// each visits the lines that are not blank or comments. It calls tooLong, if not nil, for one past the limit.
func (t *codecText) each(visit func(text.Line) error, tooLong func()) error {
	for line, err := range text.Lines(t) {
		switch {
		case errors.Is(err, text.ErrTooLarge):
			if t.skip(line.Number, err); tooLong != nil {
				tooLong()
			}
		case err != nil:
			return err
		case !strings.HasPrefix(text.Trim(line.Text), "#"):
			if err := visit(line); err != nil {
				return err
			}
		}
	}
	return t.out.Flush()
}

func (t *codecText) skip(line int, why error) {
	if t.skipped++; t.skipped <= codecMaxComplaints {
		fmt.Fprintf(t.stderr, "line %d: %v\n", line, why)
	}
}

// skippedError makes the exit status say that lines were skipped.
func (t *codecText) skippedError() error {
	if t.skipped == 0 {
		return nil
	}
	return fmt.Errorf("skipped %s", text.Count(t.skipped, "malformed line"))
}
