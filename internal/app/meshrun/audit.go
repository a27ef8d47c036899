package meshrun

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/mesh"
)

// Audit holds the frames in one file to the plan in another.
func (r Run) Audit(planPath, framesPath string) error {
	plan, err := read(r, planPath, mesh.ReadPlan)
	if err != nil {
		return err
	}
	frames, err := read(r, framesPath, func(in io.Reader) ([]chirp.Frame, error) { return readFrames(in, r.Log) })
	if err != nil {
		return err
	}
	findings, err := mesh.Audit(plan, frames)
	if err != nil {
		return err
	}
	defer summarizeAudit(r.Log, findings)
	return printResult(r, findings, auditTables)
}

const maxFrames = 5_000_000

// readFrames keeps what an audit needs of each frame. It forgives a last line that was cut short, as
// by a receiver that lost power.
func readFrames(r io.Reader, warnings io.Writer) (frames []chirp.Frame, _ error) {
	var damage error
	for line, err := range text.Lines(r) {
		switch {
		case err != nil:
			return nil, fmt.Errorf("line %d: %w", line.Number, err)
		case damage != nil:
			return nil, damage
		case len(frames) == maxFrames:
			return nil, fmt.Errorf("the limit is %d frames; audit them in parts", maxFrames)
		}
		var record struct {
			TimeS        *float64 `json:"time_s"`
			CRC          chirp.CRCStatus
			Payload      string
			SF, Preamble int
		}
		err = json.Unmarshal([]byte(text.Trim(line.Text)), &record)
		payload, hexErr := hex.DecodeString(record.Payload)
		if err != nil || hexErr != nil || record.TimeS == nil || !slices.Contains([]chirp.CRCStatus{chirp.CRCOK, chirp.CRCBad, chirp.CRCNone}, record.CRC) {
			damage = fmt.Errorf("line %d is not a frame with time_s, crc and payload, as 'decode --json' prints: %.40q", line.Number, line.Text)
			continue
		}
		frames = append(frames, chirp.Frame{Settings: chirp.Settings{SF: record.SF, Preamble: record.Preamble}, TimeS: *record.TimeS, CRC: record.CRC, Payload: payload})
	}
	if damage != nil && len(frames) > 0 {
		fmt.Fprintf(warnings, "The last line is left out: %v.\n", damage)
		return frames, nil
	}
	return frames, damage
}

func auditTables(w io.Writer, f *mesh.Findings) {
	fmt.Fprintln(w, "NODE\tEXPECTED\tDELIVERED\tERRORS\tMISSED\tHEARD\tMEAN ms\tWORST ms\tTIMING")
	for _, n := range f.Nodes {
		var verdicts []string
		if n.OutOfSlot > 0 {
			verdicts = append(verdicts, text.Count(n.OutOfSlot, "frame")+" OUT OF SLOT")
		}
		if n.OutOfTurn > 0 {
			verdicts = append(verdicts, text.Count(n.OutOfTurn, "frame")+" OUT OF TURN")
		}
		if n.Follows != "" {
			verdicts = append(verdicts, "following "+n.Follows)
		}
		timing := fmt.Sprintf("%+.2f\t%+.2f\t", 1000*n.MeanOffsetS, 1000*n.WorstOffsetS)
		if n.Heard == 0 {
			timing = "-\t-\tnot heard"
		} else if verdicts == nil {
			timing += "ok"
		}
		fmt.Fprintf(w, "%s\t%d\t%s\t%d\t%s%s\n", n.ID, n.Expected, rateCells(n.Rates), n.Heard, timing, strings.Join(verdicts, ", "))
	}
}

func summarizeAudit(w io.Writer, f *mesh.Findings) {
	fmt.Fprintf(w, "%s, %s: %d of %s delivered.\n", text.Count(f.Frames, "frame"), text.Count(f.Cycles, "whole cycle"),
		f.Total.Delivered, text.Count(f.Total.Expected, "packet"))
	if f.Basis != "uplink" {
		fmt.Fprintln(w, "The hub was not heard, so a packet counts as delivered if it was heard on its way into the hub.")
	}
	if f.Foreign+f.Unreadable+f.OtherSchedule+f.Setup > 0 {
		fmt.Fprintf(w, "Frames not judged: %d foreign, %d unreadable, %d under another schedule, %d of a setup.\n", f.Foreign, f.Unreadable, f.OtherSchedule, f.Setup)
	}
	var culprits, followers []string
	for _, n := range f.Nodes {
		if n.Follows != "" {
			followers = append(followers, n.ID)
		} else if n.OutOfSlot+n.OutOfTurn > 0 {
			culprits = append(culprits, n.ID)
		}
	}
	if culprits == nil {
		fmt.Fprintln(w, "Every node that was heard kept to its slots.")
		return
	}
	fmt.Fprintf(w, "Not keeping to the plan: node %s.\n", shortList(culprits))
	if followers != nil {
		fmt.Fprintf(w, "Taking their time from there: %s.\n", shortList(followers))
	}
}
