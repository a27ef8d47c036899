// Package advice chooses codes from the counters and the SNRs of frames that were received, and says why.
package advice

import (
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/app/advice/linkmodel"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/linefilter"
	"github.com/dechirp/dechirp/recovery/dare"
)

// Request is a goal, and how to read and print.
type Request struct {
	daremodel.Goal
	// SFIsGiven has the link judged at the goal's SF, and not at that of most frames.
	SFIsGiven bool
	// Column and DeviceColumn are names or numbers in a table. Empty ones are found.
	Column, DeviceColumn string
	JSON                 bool
}

type linkAdvice = linkmodel.Advice

func (r Request) checkDaReFits() error {
	_, err := dare.Params{}.FrameBytes(r.UnitBytes)
	return err
}

// Check refuses what needs no input to be refused.
func (r Request) Check() error {
	if r.UnitBytes < 1 || r.UnitBytes > coding.MaxLength {
		return usage.Errorf("--unit-bytes: %w", r.checkDaReFits())
	}
	return nil
}

// Advise reads all of the input, and writes the advice.
func (r Request) Advise(in *linefilter.Input, out io.Writer) error {
	var advice struct {
		*daremodel.Advice
		linkAdvice
	}
	snrs, linkSF := linkmodel.SNRs{}, 0
	if r.SFIsGiven {
		linkSF = r.SF
	}
	trace, err := readTrace(in, r.Column, r.DeviceColumn, snrs)
	if tooLong := r.checkDaReFits(); tooLong != nil && len(snrs) == 0 {
		return usage.Errorf("--unit-bytes: %w", tooLong)
	} else if err == nil && tooLong == nil {
		a, adviseErr := daremodel.Advise(r.Goal, trace)
		advice.Advice, err = &a, adviseErr
	}
	if err != nil && (!errors.Is(err, errNoCounters) || len(snrs) == 0) {
		return err
	}
	advice.linkAdvice = linkmodel.Advise(snrs, linkSF, r.UnitBytes)

	if r.JSON {
		return json.NewEncoder(out).Encode(advice)
	}
	var parts []string
	columns := layout.Columns(out)
	if advice.Advice != nil {
		parts = append(parts, r.describe(*advice.Advice)+r.tabulate(*advice.Advice, columns > 0))
	}
	if advice.Link != nil {
		parts = append(parts, r.describeLink(advice.linkAdvice))
	}
	_, err = io.WriteString(out, layout.Tables(strings.Join(parts, "\n"), columns))
	return err
}
