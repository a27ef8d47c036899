package station

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/dechirp/dechirp/internal/textio/linefilter"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/pipeline"
)

// Recover prints the units that lines of frames give.
func Recover(in *linefilter.Input, options pipeline.Options) error {
	options.NoRepeats = true // the receiver that printed the lines has summed them, or was told not to
	p := pipeline.New(options)
	out := json.NewEncoder(in.Out)
	// Units wait for the lines that have already come, which may show that they are not DaRe.
	var held []pipeline.Unit
	in.BeforeWaiting = func() error {
		units := slices.DeleteFunc(held, p.Retract)
		held = held[:0]
		for _, u := range units {
			record := struct {
				pipeline.UnitRecord
				Line any `json:"line,omitempty"`
			}{UnitRecord: u.Record()}
			if u.From != nil {
				record.Line = u.From.Tag
			}
			if err := out.Encode(record); err != nil {
				return err
			}
		}
		return nil
	}
	err := in.Each(func(line text.Line) error {
		if text.Trim(line.Text) == "-" {
			p.Lost("")
			return nil
		}
		f, err := pipeline.ParseLine(line.Text)
		if err != nil {
			in.Skip(line.Number, err)
			p.Missed(f.Device)
			return nil
		}
		f.Tag = line.Number
		result := p.Add(f)
		if result.Foreign != nil {
			in.Skip(line.Number, result.Foreign)
		}
		held = append(held, result.Units()...)
		return nil
	}, func() { p.Missed("") })
	held = append(held, p.Flush()...)
	err = cmp.Or(err, in.BeforeWaiting(), in.Out.Flush(), in.SkippedError())
	fmt.Fprintln(in.Log, DescribeCodes(p.Stats()))
	return err
}
