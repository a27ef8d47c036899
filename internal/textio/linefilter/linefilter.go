// Package linefilter reads the lines of a command that turns each into results, from a file or a live pipe.
package linefilter

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// maxComplaints keeps a file of the wrong kind from filling the terminal.
const maxComplaints = 1000

// Input is an input of lines, in which a malformed one is reported and skipped.
type Input struct {
	Reader io.Reader
	file   *os.File
	// Out takes the results.
	Out     *bufio.Writer
	Log     io.Writer
	skipped int
	// BeforeWaiting, if set, is called before each read.
	BeforeWaiting func() error
}

// Open opens the file that args name, or standard input for none or "-".
func Open(args []string, stdin io.Reader, stdout, log io.Writer) (in *Input, err error) {
	in = &Input{Reader: stdin, Out: bufio.NewWriter(stdout), Log: log}
	if len(args) > 0 && args[0] != "-" {
		in.file, err = os.Open(args[0])
		in.Reader = in.file
	} else if layout.IsTerminal(in.Reader) {
		fmt.Fprintln(in.Log, "Reading lines from the keyboard; end with Ctrl-D.")
	}
	return in, err
}

// Close closes the file, if one was named.
func (in *Input) Close() {
	if in.file != nil {
		_ = in.file.Close() // it was only read
	}
}

// Read sends the output on before it waits for input, so that results keep up with a live stream.
func (in *Input) Read(p []byte) (int, error) {
	if in.BeforeWaiting != nil {
		if err := in.BeforeWaiting(); err != nil {
			return 0, err
		}
	}
	if err := in.Out.Flush(); err != nil {
		return 0, err
	}
	return in.Reader.Read(p)
}

// Each visits the lines that are not blank or comments. It calls tooLong, if not nil, for one past the limit.
func (in *Input) Each(visit func(text.Line) error, tooLong func()) error {
	for line, err := range text.Lines(in) {
		switch {
		case errors.Is(err, text.ErrTooLarge):
			in.Skip(line.Number, err)
			if tooLong != nil {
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
	return in.Out.Flush()
}

// Skip reports a malformed line.
func (in *Input) Skip(line int, why error) {
	in.skipped++
	if in.skipped <= maxComplaints {
		fmt.Fprintf(in.Log, "line %d: %v\n", line, why)
	}
}

// SkippedError makes the exit status say that lines were skipped.
func (in *Input) SkippedError() error {
	if in.skipped == 0 {
		return nil
	}
	return fmt.Errorf("skipped %s", text.Count(in.skipped, "malformed line"))
}
