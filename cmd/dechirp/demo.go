package main

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/captures"
)

func init() { commands = append(commands, demoCommand) }

// showpiece is a pipeline of commands, whose input is a capture or a text.
type showpiece struct {
	title, capture, text string
	pipeline             []string
}

var showpieces = []showpiece{
	{title: "Three senders on three settings, none of them known", capture: "band", pipeline: []string{"decode -"}},
	{title: "A frame 4 dB below what a LoRa chip can read", capture: "weak", pipeline: []string{"decode - --error-map"}},
	{title: "Two frames on one channel at once", capture: "collision", pipeline: []string{"decode -"}},
	{title: "A burst of noise ruins a frame, and the error map says where", capture: "burst", pipeline: []string{"decode - --error-map"}},
	{title: "Such a burst, on a frame that ReDCoS protects", capture: "protected", pipeline: []string{"decode - --codec redcos:10,8"}},
}

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "demo", Short: "Show what dechirp does, on simulated captures that are built in", Args: cobra.NoArgs}
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) error {
		for _, s := range showpieces {
			shown, err := s.run()
			if err != nil {
				return err
			}
			if _, err := fmt.Fprintf(cmd.OutOrStdout(), "# %s\n%s\n", s.title, shown); err != nil {
				return writeError("standard output", err)
			}
		}
		return nil
	})
	return cmd
}

// run returns the command line that does the same in the checkout, and what it printed.
func (s showpiece) run() (shown string, err error) {
	data, typed := []byte(s.text+"\n"), "dechirp "+strings.Join(s.pipeline, " | dechirp ")
	var described []string
	if s.capture != "" {
		name := s.capture + "_868.1M_250k.cs8"
		typed, described = strings.Replace(typed, " -", " captures/"+name, 1), strings.Fields("--format cs8 --rate 250k --center 868.1M")
		if data, err = captures.Files.ReadFile(name); err != nil {
			return "", err
		}
	} else if s.text != "" {
		typed = fmt.Sprintf("echo '%s' | %s", s.text, typed)
	}
	for _, command := range s.pipeline {
		var stdout, stderr bytes.Buffer
		if run(slices.Concat(strings.Fields(command), described), bytes.NewReader(data), &stdout, &stderr) != 0 {
			return "", fmt.Errorf("%s failed: %s", typed, &stderr)
		}
		data, described = stdout.Bytes(), nil
	}
	return fmt.Sprintf("$ %s\n%s", typed, data), nil
}
