package lorabee

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/readings"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// Message is a message as a line of JSON. Its keys are promised to users.
type Message struct {
	TimeS   float64 `json:"time_s"`
	Whole   bool    `json:"whole"`
	Packets int     `json:"packets"`
	Data    string  `json:"data,omitempty"` // only if whole
	Damage  string  `json:"damage,omitempty"`
}

// Printer prints messages, and counts them.
type Printer struct {
	Stdout, Log    io.Writer
	AsText, AsJSON bool

	messages, whole int
}

func (p *Printer) print(m ctc.Message) (err error) {
	p.messages++
	record := Message{TimeS: scalar.Round(m.TimeS, 6), Whole: m.Whole(), Packets: m.Packets, Damage: m.Damage}
	if m.Whole() {
		record.Data = hex.EncodeToString(m.Data)
		p.whole++
	} else {
		fmt.Fprintf(p.Log, "The message at %.3f s, of which %s came, is left out: %s.\n", m.TimeS, text.Count(m.Packets, "packet"), m.Damage)
	}
	switch {
	case p.AsJSON:
		err = json.NewEncoder(p.Stdout).Encode(record)
	case m.Whole() && p.AsText:
		quoted := strconv.QuoteToGraphic(string(m.Data))
		_, err = fmt.Fprintln(p.Stdout, strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`))
	case m.Whole():
		_, err = fmt.Fprintln(p.Stdout, record.Data)
	}
	if err != nil {
		return fmt.Errorf("cannot write the messages: %w", err)
	}
	return nil
}

func (p *Printer) summarise(heardS float64) error {
	fmt.Fprintf(p.Log, "%s in %.2f s of readings: %d whole.\n", text.Count(p.messages, "message"), heardS, p.whole)
	switch {
	case p.messages == 0:
		fmt.Fprintln(p.Log, "No packet was found.", readings.WhereChirpsShow)
	case p.whole == 0:
		return errors.New("no message came whole; on a poor link, send with --attempts 3")
	}
	return nil
}
