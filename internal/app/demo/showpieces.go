// Package demo shows what the product does, on captures that are built in or on simulated air.
package demo

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/dechirp/dechirp/captures"
	"github.com/dechirp/dechirp/internal/textio/outfile"
)

// Command runs a command line of dechirp, and returns its exit status.
type Command func(args []string, stdin io.Reader, stdout, stderr io.Writer) int

// Show runs each showpiece, and prints its commands with their output.
func Show(dechirp Command, stdout, stderr io.Writer) error {
	dir, err := os.MkdirTemp("", "dechirp-demo")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }() // scratch files only
	if err := os.CopyFS(dir, captures.Files); err != nil {
		return err
	}

	for _, s := range showpieces {
		shown, err := s.run(dechirp, dir)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(stdout, "# %s\n%s\n", s.title, shown); err != nil {
			return outfile.WriteError("standard output", err)
		}
	}
	fmt.Fprintln(stderr, "The captures are in the checkout's captures/. For the live page, run 'dechirp demo --web'.")
	return nil
}

// showpiece is commands, of which the last is given the input and has its output shown. A word that
// starts with @ is a file in the demo's folder.
type showpiece struct {
	title, input string
	commands     []string
}

func capture(name string) string { return "@" + name + "_868.1M_250k.cs8" }

var showpieces = []showpiece{
	{"Three senders on three settings, none of them known", "", []string{"decode " + capture("band")}},
	{"A frame 4 dB below what a LoRa chip can read", "", []string{"decode " + capture("weak") + " --error-map"}},
	{"Two frames on one channel at once", "", []string{"decode " + capture("collision")}},
	{"A burst of noise ruins a frame, and the error map says where", "", []string{"decode " + capture("burst") + " --error-map"}},
	{"Such a burst, on a frame that ReDCoS protects", "", []string{"decode " + capture("protected") + " --codec redcos:10,8"}},
	{"Three receivers that each fail, combined", "", []string{
		"replay --scene edges --frames 1 --snr -13 --seed 5 --edge 1 -o @a.sigmf",
		"replay --scene edges --frames 1 --snr -13 --seed 5 --edge 2 -o @b.sigmf",
		"replay --scene edges --frames 1 --snr -13 --seed 5 --edge 3 -o @c.sigmf",
		"combine @a.sigmf @b.sigmf @c.sigmf --freq 868.1M",
	}},
	{"DaRe rebuilds frame 2 from frames 1 and 3", `d12a010000000101800000\nd12a030000000104200240`, []string{"recover --codec dare"}},
	{"LoRaBee: a message to an 802.15.4 radio, through signal strength alone", "", []string{
		"lorabee plan --mode dense --output @book.json",
		"lorabee send --codebook @book.json --text hello --snr 20 --output @air.sigmf",
		"lorabee receive @air.sigmf --codebook @book.json --text",
	}},
	{"A mesh of four nodes, planned", `{"hub":"1","links":[["1","2"],["2","3"],["1","4"]]}`, []string{"mesh plan -"}},
}

// run returns the commands as one would type them, and what the last printed.
func (s showpiece) run(dechirp Command, dir string) (shown string, err error) {
	dir += string(filepath.Separator)
	var stdout, stderr bytes.Buffer
	for _, command := range s.commands {
		args, typed := strings.Fields(command), "dechirp "+strings.ReplaceAll(command, "@", "")
		for i := range args {
			args[i] = strings.Replace(args[i], "@", dir, 1)
		}
		if s.input != "" {
			typed = fmt.Sprintf(`printf '%s' | %s`, s.input, typed)
		}
		shown += "$ " + typed + "\n"
		stdout.Reset()
		if dechirp(args, strings.NewReader(strings.ReplaceAll(s.input, `\n`, "\n")), &stdout, &stderr) != 0 {
			return "", fmt.Errorf("%s failed: %s", typed, &stderr)
		}
	}
	return shown + strings.ReplaceAll(stdout.String(), strings.ReplaceAll(dir, `\`, `\\`), ""), nil
}
