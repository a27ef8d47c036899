package agreement

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"path/filepath"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/story"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/meshtastic"
	"github.com/dechirp/dechirp/pipeline"
)

// program is what a user would write in Go, with exported names alone.
type program struct {
	*play
	pipeline *pipeline.Pipeline
	result   *story.Result
}

// runProgram gives a new pipeline to some code, and then flushes it.
func (p *play) runProgram(r *story.Result, code func(program) error) (err error) {
	const toleranceS = 0.02 // as in combine
	options := pipeline.Options{ToleranceS: toleranceS}
	if options.Codes, err = pipeline.ParseCodes(p.Codecs...); err != nil {
		return err
	}
	if p.Keys != "" {
		if options.Keys, err = message.ReadKeys(strings.NewReader(p.Keys)); err != nil {
			return err
		}
	}

	g := program{p, pipeline.New(options), r}
	if err := p.onCore(func() error { return code(g) }); err != nil {
		return err
	}
	return g.takeUnits(g.pipeline.Flush())
}

func (p *play) programResult(receivers []int) story.Result {
	r := story.Result{Receivers: receivers, Keys: true, Codes: true, Gives: story.Everything}
	if len(p.Codecs) == 0 {
		r.Gives &^= story.Readings | story.Units
	}
	return r
}

func (p *play) library() ([]story.Result, error) {
	r := p.programResult(firstReceiver)
	err := p.runProgram(&r, func(g program) error {
		for day := range p.DaysS {
			err := g.reading(0, day, func(source iq.Source) error {
				return g.pipeline.Receive(p.ctx, source, p.RateHz, p.CenterHz, p.search(), g.take)
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
	return []story.Result{r}, err
}

func (p *play) libraryAll() ([]story.Result, error) {
	r := p.programResult(p.allReceivers())
	err := p.dayByDay(&r, func(day int) error {
		return p.runProgram(&r, func(g program) error { return g.combineDay(day) })
	})
	return []story.Result{r}, err
}

func (g program) combineDay(day int) error {
	search := g.search()
	search.KeepUnread = true
	var copies []pipeline.Copy
	for number, r := range g.Receivers {
		receiver, err := chirp.NewReceiver(g.RateHz, g.CenterHz, search)
		if err != nil {
			return err
		}
		err = g.reading(number, day, func(source iq.Source) error {
			_, err := receiver.Run(g.ctx, source, func(f chirp.Frame) error {
				copies = append(copies, pipeline.Copy{Frame: f, Receiver: r.Name})
				return nil
			})
			return err
		})
		if err != nil {
			return err
		}
	}

	for result := range g.pipeline.Combine(copies) {
		if err := g.take(result); err != nil {
			return err
		}
	}
	return nil
}

// search is that of searchFlags.
func (p *play) search() chirp.Search {
	s := chirp.Search{SFs: []int{p.Settings.SF}, BandwidthsHz: []float64{p.Settings.BandwidthHz}}
	if p.Has(story.ChannelNamed) {
		s.Channels = []chirp.Channel{{FreqHz: p.ChannelHz}}
	}
	return s
}

func (g program) reading(receiver, day int, use func(iq.Source) error) error {
	recording, err := iq.Open(filepath.Join(g.dir, g.recording(receiver, day)), iq.Options{RateHz: g.RateHz, CenterHz: g.CenterHz})
	if err != nil {
		return err
	}
	return cmp.Or(use(recording), recording.Close())
}

func (g program) take(r *pipeline.Result) error {
	if !r.IsNew() {
		return g.takeUnits(r.Units())
	}
	// A network server is given neither downlinks nor Meshtastic's frames.
	if payload := r.ToForward(); payload != nil && !r.Inverted && r.SyncWord != meshtastic.SyncWord {
		g.result.Forwarded = append(g.result.Forwarded, hex.EncodeToString(payload))
	}
	return cmp.Or(g.takeRecord(r.Record(false)), g.takeUnits(r.Others))
}

func (g program) takeUnits(units []pipeline.Unit) error {
	for _, u := range units {
		if err := g.takeRecord(u.Record()); err != nil {
			return err
		}
	}
	return nil
}

func (g program) takeRecord(record any) error {
	text, err := json.Marshal(record)
	if err != nil {
		return err
	}
	g.note("library of %d: %s", len(g.result.Receivers), text)
	return output{stdout: text}.addTo(g.result)
}
