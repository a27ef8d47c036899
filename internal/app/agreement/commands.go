package agreement

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/sim/story"
)

// heardLine is a line of decode's, with what a gateway would know of the frame.
type heardLine struct {
	story.Line
	TimeS       float64 `json:"time_s"`
	DurationS   float64 `json:"duration_s"`
	SF          int     `json:"sf"`
	BandwidthHz float64 `json:"bw_hz"`
	CodingRate  string  `json:"cr"`
	SNRdB       float64 `json:"snr_db"`

	text []byte
}

func parseLines[T any](text []byte) (all []T, err error) {
	for line := range bytes.Lines(text) {
		var one T
		if err := json.Unmarshal(line, &one); err != nil {
			return nil, fmt.Errorf("%w in %q", err, line)
		}
		all = append(all, one)
	}
	return all, nil
}

// output is what a command printed.
type output struct {
	stdout []byte
	stderr string
}

// runNow runs a command in the story's folder, whether or not a core is free.
func (p *play) runNow(stdin []byte, args ...string) (output, error) {
	var stderr strings.Builder
	cmd := p.command(p.ctx, args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = p.dir, bytes.NewReader(stdin), &stderr
	stdout, err := cmd.Output()
	p.note("$ dechirp %s\n%s%s", strings.Join(args, " "), stdout, &stderr)
	if err != nil {
		err = fmt.Errorf("%q: %w: %s", args, err, &stderr)
	}
	return output{stdout, stderr.String()}, err
}

func (p *play) run(stdin []byte, args ...string) (out output, err error) {
	err = p.onCore(func() error {
		out, err = p.runNow(stdin, args...)
		return err
	})
	return out, err
}

// addTo puts the lines into a result.
func (o output) addTo(r *story.Result) error {
	lines, err := parseLines[story.Line](o.stdout)
	r.Add(lines...)
	return err
}

// runInto adds what a command prints to a result.
func (p *play) runInto(r *story.Result, args ...string) error {
	out, err := p.run(nil, args...)
	return cmp.Or(err, out.addTo(r))
}

func hz(value float64) string { return fmt.Sprintf("%.0f", value) }

func (p *play) inputFlags() []string {
	return []string{"--json", "--rate", hz(p.RateHz), "--center", hz(p.CenterHz)}
}

// searchFlags narrow the search to what is on the air.
func (p *play) searchFlags() []string {
	flags := append(p.inputFlags(), "--sf", fmt.Sprint(p.Settings.SF), "--bw", hz(p.Settings.BandwidthHz))
	if p.Has(story.ChannelNamed) {
		flags = append(flags, "--freq", hz(p.ChannelHz))
	}
	return flags
}

func (p *play) keyFlags() []string {
	if p.Keys == "" {
		return nil
	}
	return []string{"--keys", keysFile}
}

func codecFlags(codecs []string) (flags []string) {
	for _, c := range codecs {
		flags = append(flags, "--codec", c)
	}
	return flags
}

// passesCodes reports whether the story has codes, and commands other than serve can take them.
func (p *play) passesCodes() bool {
	return len(p.Codecs) > 0 && (p.takesPorts || !p.Has(story.ByPort, story.CodeInside, story.CodeNone))
}

func (p *play) codeFlags() []string {
	if !p.passesCodes() {
		return nil
	}
	return codecFlags(p.Codecs)
}

func (p *play) allFlags() []string {
	return slices.Concat(p.searchFlags(), p.keyFlags(), p.codeFlags())
}

// informed starts the result of a command that has the keys and the codes.
func (p *play) informed(receivers []int, gives story.Aspect) story.Result {
	if !p.passesCodes() {
		gives &^= story.Readings | story.Units
	}
	return story.Result{Receivers: receivers, Keys: true, Codes: p.passesCodes(), Gives: gives}
}

var firstReceiver = []int{0}

func (p *play) allReceivers() (all []int) {
	for receiver := range p.Receivers {
		all = append(all, receiver)
	}
	return all
}

// decodeDays is the command that takes all of the first receiver's recordings in turn.
func (p *play) decodeDays(flags ...[]string) []string {
	args := []string{"decode"}
	for day := range p.DaysS {
		args = append(args, p.recording(0, day))
	}
	return append(args, slices.Concat(flags...)...)
}

func (p *play) decodeBare() (results []story.Result, err error) {
	p.heard = make([][][]heardLine, len(p.Receivers))
	for receiver := range p.Receivers {
		r := story.Result{Route: bareAt(receiver), Receivers: []int{receiver}, Gives: story.Payloads | story.Messages}
		for day := range p.DaysS {
			out, err := p.run(nil, append([]string{"decode", p.recording(receiver, day), "--error-map"}, p.searchFlags()...)...)
			if err != nil {
				return nil, err
			}
			lines, err := parseLines[heardLine](out.stdout)
			if err != nil {
				return nil, err
			}

			for i, text := range slices.Collect(bytes.Lines(out.stdout)) {
				lines[i].text = text
				r.Add(lines[i].Line)
			}
			p.heard[receiver] = append(p.heard[receiver], lines)
		}
		results = append(results, r)
	}
	return results, nil
}

func (p *play) decodeOpenly() ([]story.Result, error) {
	r := story.Result{Receivers: firstReceiver, Gives: story.Payloads | story.Messages}
	err := p.runInto(&r, p.decodeDays(p.inputFlags())...)
	return []story.Result{r}, err
}

func (p *play) decodeKeyless() ([]story.Result, error) {
	r := p.informed(firstReceiver, story.Everything&^story.Forwarded)
	r.Keys = false
	err := p.runInto(&r, p.decodeDays(p.searchFlags(), p.codeFlags())...)
	return []story.Result{r}, err
}

// forwarding fills a result by commands that have all flags, and forward to a network server.
func (p *play) forwarding(receivers []int, fill func(r *story.Result, flags []string) error) ([]story.Result, error) {
	network, err := newNetworkServer()
	if err != nil {
		return nil, err
	}
	r := p.informed(receivers, story.Everything)
	err = fill(&r, append(p.allFlags(), "--forward", network.url()))

	forwarded, closeErr := network.close()
	r.Forwarded = forwarded
	return []story.Result{r}, cmp.Or(err, closeErr)
}

func (p *play) decode() ([]story.Result, error) {
	return p.forwarding(firstReceiver, func(r *story.Result, flags []string) error {
		return p.runInto(r, p.decodeDays(flags)...)
	})
}

// dayByDay is for commands that take one stretch of air. A second run knows nothing of the first one's units.
func (p *play) dayByDay(r *story.Result, run func(day int) error) error {
	for day := range p.DaysS {
		if err := run(day); err != nil {
			return err
		}
	}
	if len(p.DaysS) > 1 {
		r.Units, r.Gives = nil, r.Gives&^(story.Readings|story.Units)
	}
	return nil
}

func (p *play) combine() ([]story.Result, error) {
	return p.forwarding(p.allReceivers(), func(r *story.Result, flags []string) error {
		return p.dayByDay(r, func(day int) error {
			args := []string{"combine"}
			for receiver := range p.Receivers {
				args = append(args, p.recording(receiver, day))
			}
			return p.runInto(r, append(args, flags...)...)
		})
	})
}

func (p *play) recoverOne() ([]story.Result, error) {
	var lines []byte
	for _, l := range slices.Concat(p.heard[0]...) {
		lines = append(lines, l.text...)
	}
	return p.recoverFrom(lines, firstReceiver)
}

// heardCopy is a line with its receiver.
type heardCopy struct {
	heardLine
	receiver int
}

// copies returns what all receivers heard on a day, in the order in which the frames ended.
func (p *play) copies(day int) (all []heardCopy) {
	for receiver := range p.Receivers {
		for _, l := range p.heard[receiver][day] {
			all = append(all, heardCopy{l, receiver})
		}
	}
	slices.SortStableFunc(all, func(a, b heardCopy) int { return cmp.Compare(p.endS(a), p.endS(b)) })
	return all
}

// endS is by the true clock.
func (p *play) endS(c heardCopy) float64 {
	return c.TimeS + c.DurationS - p.Receivers[c.receiver].AheadS
}

// recoverAll gives each line its receiver, and a time that counts from the first day.
func (p *play) recoverAll() ([]story.Result, error) {
	const dayS = 24 * 60 * 60
	var lines bytes.Buffer
	for day := range p.DaysS {
		for _, c := range p.copies(day) {
			var keys map[string]any
			if err := json.Unmarshal(c.text, &keys); err != nil {
				return nil, err
			}
			keys["receiver"], keys["time_s"] = p.Receivers[c.receiver].Name, c.TimeS+float64(day*dayS)
			if err := json.NewEncoder(&lines).Encode(keys); err != nil {
				return nil, err
			}
		}
	}
	return p.recoverFrom(lines.Bytes(), p.allReceivers())
}

func (p *play) recoverFrom(lines []byte, receivers []int) ([]story.Result, error) {
	out, err := p.run(lines, slices.Concat([]string{"recover", "--tolerance", "20ms"}, p.keyFlags(), p.codeFlags())...)
	// It reports the lines that are not of the code, with status 1, and does the rest.
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == 1 && strings.Contains(out.stderr, "skipped") {
		err = nil
	}
	r := p.informed(receivers, story.Readings|story.Units)
	err = cmp.Or(err, out.addTo(&r))
	return []story.Result{r}, err
}
