// Command dechirp finds and decodes LoRa frames in I/Q samples.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/app/usage"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// commands are added by their own files.
var commands []func() *cobra.Command

// failure is an error that came while doing the work. Any other error is wrong usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

func usagef(format string, args ...any) error { return usage.Errorf(format, args...) }

// action adapts a command's body, whose errors are failures unless marked otherwise.
func action(body func(cmd *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		err := body(cmd, args)
		if err == nil || usage.IsWrong(err) || errors.As(err, &station.OptionError{}) {
			return err
		}
		return failure{err}
	}
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:           "dechirp",
		Short:         "A LoRa receiver that needs no settings",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,

		PersistentPreRun: warnOfMissingUnits,
	}
	for _, command := range commands {
		root.AddCommand(command())
	}
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "dechirp:", withFlags(err))
	if errors.As(err, &failure{}) {
		return exitFailure
	}
	fmt.Fprintf(stderr, "See '%s --help'.\n", cmd.CommandPath())
	return exitUsage
}

// tuneCollectorForSamples puts off the first collection until the receiver's history has about filled. From then on
// the heap is mostly samples, which cost nothing to collect, and need not double.
func tuneCollectorForSamples() {
	const firstPercent, laterPercent = 1000, 25
	debug.SetGCPercent(firstPercent)
	runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, laterPercent)
}

func main() {
	signal.Ignore(syscall.SIGPIPE) // a closed pipe becomes an error, so that the other outputs are closed whole
	if len(os.Args) > 1 && (os.Args[1] == "decode" || os.Args[1] == "listen") && os.Getenv("GOGC") == "" {
		tuneCollectorForSamples()
	}
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
