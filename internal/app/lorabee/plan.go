package lorabee

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/readings"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/outfile"
)

// Planner searches the configurations, and writes the codebook of the fastest.
type Planner struct {
	// Input has the channel and the model, and reads the Calibration traces.
	*readings.Input
	Calibration []string
	Settings    ctc.Options
	// Those of these that are set narrow the search.
	SFs          []int
	BandwidthsHz []float64
	Rates        []chirp.CodingRate
	CRC, HasCRC  bool

	// ListAll also shows the configurations that the search did not reach.
	ListAll bool
	// Each path may be empty, or "-" for Stdout.
	OutputPath, CHeaderPath string
	Force                   bool
	Stdout                  io.Writer
}

// Plan shows the search, and writes the files.
func (p *Planner) Plan() error {
	if err := p.gather(); err != nil {
		return err
	}
	book, search, err := ctc.Plan(p.Settings)
	if err != nil && len(p.Calibration) == 0 {
		return usage.Mark(err)
	} else if err != nil {
		return err
	}
	report := p.Stdout
	if p.OutputPath == "-" || p.CHeaderPath == "-" {
		report = p.Log
	}
	p.show(report, book, search)
	return p.write(book)
}

// gather completes the options, and reads the calibration traces.
func (p *Planner) gather() (err error) {
	o := &p.Settings
	if p.OutputPath != "" && (filepath.Clean(p.OutputPath) == filepath.Clean(p.CHeaderPath) || outfile.Same(p.OutputPath, p.CHeaderPath)) {
		return usage.Errorf("--output and --c-header need a file each")
	}
	if err := cmp.Or(outfile.CheckFree(p.OutputPath, p.Force), outfile.CheckFree(p.CHeaderPath, p.Force)); err != nil {
		return err
	}
	if o.ChannelHz, _, err = p.Channel.Hz(); err != nil {
		return err
	}
	o.Model = p.Model
	o.Allow = func(c ctc.Config) bool {
		return (p.SFs == nil || slices.Contains(p.SFs, c.SF)) &&
			(p.BandwidthsHz == nil || slices.Contains(p.BandwidthsHz, c.BandwidthHz)) &&
			(p.Rates == nil || slices.ContainsFunc(p.Rates, func(r chirp.CodingRate) bool { return r.String() == c.CodingRate })) &&
			(!p.HasCRC || p.CRC == c.CRC)
	}
	for _, path := range p.Calibration {
		if err := cmp.Or(samplefile.CheckOutput(p.OutputPath, path, true), samplefile.CheckOutput(p.CHeaderPath, path, true)); err != nil {
			return err
		}
		trace, err := p.Trace(path, o.ChannelHz)
		if err != nil {
			return err
		}
		o.Calibration = append(o.Calibration, trace)
	}
	return nil
}

func (p *Planner) write(book *ctc.Codebook) error {
	if p.OutputPath == "" && p.CHeaderPath == "" {
		fmt.Fprintln(p.Log, "No codebook was written; name a file with --output or --c-header.")
	}
	if p.OutputPath != "" {
		if err := outfile.WriteOrPrint(p.Stdout, p.OutputPath, p.Force, book.Write); err != nil {
			return err
		}
	}
	if p.CHeaderPath == "" {
		return nil
	}
	// The node averages a long chirp down to 48 readings or fewer, and needs 2 of those between signatures.
	const nodeDropsInChirp = 24
	if least := math.Ceil(math.Ldexp(book.RateHz/book.BandwidthHz, book.SF) / nodeDropsInChirp); book.Mode == ctc.Paper && book.Variation < least {
		fmt.Fprintf(p.Log, "warning: the C node may mistake signatures that are so close for these long chirps; plan with --variation %g\n", least)
	}
	return outfile.WriteOrPrint(p.Stdout, p.CHeaderPath, p.Force, func(w io.Writer) error { return book.WriteC(w, cName(p.CHeaderPath)) })
}

var cWord = regexp.MustCompile(`[A-Za-z0-9]+`)

// cName makes a name in C of a file's name: 868-dense.h gives codebook_868_dense.
func cName(path string) string {
	words := cWord.FindAllString(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), -1)
	if len(words) == 0 || unicode.IsDigit(rune(words[0][0])) {
		words = slices.Insert(words, 0, "codebook")
	}
	return strings.Join(words, "_")
}
