package main

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/rss"
)

func init() { experiments = append(experiments, experiment{"lorabee/node", lorabeeNode}) }

// lorabeeBuildNode builds the C library's example node for a codebook, and returns the program's path.
func (l *lab) lorabeeBuildNode(book *ctc.Codebook) (string, error) {
	var header bytes.Buffer
	if err := book.WriteC(&header, "codebook"); err != nil {
		return "", err
	}
	if err := os.WriteFile(filepath.Join(l.dir, "codebook.h"), header.Bytes(), 0o666); err != nil {
		return "", err
	}
	program := filepath.Join(l.dir, "node-"+string(book.Mode))
	args := []string{"-O2", "-Ifirmware/src", "-I" + l.dir, "-o", program, "firmware/examples/Node/node.c"}
	for _, pattern := range []string{"src/*/*.c", "src/*/*/*.c", "test/target/node_board.c", "test/target/text.c", "test/target/host.c"} {
		files, _ := filepath.Glob("firmware/" + pattern) // the patterns are sound
		args = append(args, files...)
	}
	if out, err := exec.Command("cc", args...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("cannot build the node, which needs cc and the top of the checkout: %w\n%s", err, out)
	}
	return program, nil
}

// lorabeeRunNode returns the messages that the node finds in a trace.
func lorabeeRunNode(program string, trace rss.Trace) (messages []ctc.Message, err error) {
	const heldReadings = 256 // a node's readings never end
	readings := make([]byte, len(trace.DBm)+heldReadings)
	for i := range readings {
		readings[i] = byte(int8(math.Round(float64(trace.DBm[min(i, len(trace.DBm)-1)]))))
	}
	cmd := exec.Command(program)
	cmd.Stdin = strings.NewReader(hex.EncodeToString(readings))
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("the node failed: %w", err)
	}
	for line := range strings.FieldsSeq(string(out)) {
		data, err := hex.DecodeString(line)
		if err != nil {
			return nil, fmt.Errorf("the node said %q", line)
		}
		messages = append(messages, ctc.Message{Data: data})
	}
	return messages, nil
}

// lorabeeNode gives the same traces to the Go receiver and to a new C node.
func lorabeeNode(l *lab) error {
	const messages = 40
	var links []lorabeeLink
	for snrDB := 0.0; snrDB <= 5; snrDB++ {
		links = append(links, lorabeeLink{snrDB: snrDB, attempts: 1})
	}
	links = append(links, lorabeeLink{snrDB: 0, attempts: 3},
		lorabeeLink{snrDB: 35, sirDB: 6, duty: 0.93, attempts: 1}, lorabeeLink{snrDB: 35, sirDB: 10, duty: 0.93, attempts: 1},
		lorabeeLink{snrDB: 35, sirDB: 3, duty: 0.1, attempts: 1}, lorabeeLink{snrDB: 35, sirDB: -10, duty: 0.12, attempts: 3})

	rows, forged := make([][]any, len(links)), 0
	for _, mode := range []ctc.Mode{ctc.Paper, ctc.Dense} {
		book, _, err := ctc.Plan(ctc.Options{Mode: mode})
		if err != nil {
			return err
		}
		program, err := l.lorabeeBuildNode(book)
		if err != nil {
			return err
		}
		for i, link := range links {
			var byGo, byNode lorabeeTally
			for range l.count(messages) {
				rng := rand.New(rand.NewPCG(l.nextSeed(), 0))
				message, _, trace, err := lorabeeHear(book, link, map[ctc.Mode]int{ctc.Paper: 16, ctc.Dense: 256}[mode], rng)
				if err != nil {
					return err
				}
				received, _ := book.Receive(trace, ctc.Likeliest) // a misfit, here, is a message lost
				byGo.countMessage(message, received, false)
				if received, err = lorabeeRunNode(program, trace); err != nil {
					return err
				}
				byNode.countMessage(message, received, false)
			}
			rows[i], forged = append(rows[i], byGo.whole, byNode.whole), forged+byGo.forged+byNode.forged
		}
	}

	l.heading("SNR, dB", "Interferer", "Attempts", "Paper: Go", "Paper: node", "Dense: Go", "Dense: node")
	for i, link := range links {
		interferer := ""
		if link.duty > 0 {
			interferer = fmt.Sprintf("%+g dB, on %.0f%%", -link.sirDB, 100*link.duty)
		}
		l.row("%g | %s | %d | %d | %d | %d | %d", slices.Concat([]any{link.snrDB, interferer, link.attempts}, rows[i])...)
	}
	l.note("Simulated: whole messages out of %d, of 16 and 256 bytes. Wrong messages reported whole: %d.", l.count(messages), forged)
	return nil
}
