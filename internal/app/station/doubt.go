package station

import (
	"math"
	"sync"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/diagnosis/survey"
	"github.com/dechirp/dechirp/iq"
)

const (
	// A radio's survey is told, and begun again, after so much signal.
	surveyPeriodS = 30
	// surveyedSamples of a recording take about a second.
	surveyedSamples = 400e6
)

// Silence is what was seen while no frame was good.
type Silence struct {
	survey.Findings
	// Bad and Unchecked frames were found all the same, the best with BestSNRdB.
	Bad, Unchecked int
	BestSNRdB      float64
}

// doubt surveys the samples until the first good frame.
type doubt struct {
	mu      sync.Mutex
	survey  *survey.Survey // nil once a frame is good
	silence Silence
	// tell, if set, is called after each period of samples.
	tell           func(Silence)
	period, passed int64
	last           Silence
	told           bool
}

// Survey has the input look for the reason if no frame is good. For a radio, tell is given it every half minute until one is.
func (in *Input) Survey(tell func(Silence)) {
	in.doubt.survey, in.doubt.period = survey.New(in.Info.RateHz, surveyedSamples), math.MaxInt64
	if tell != nil {
		in.doubt.survey = survey.New(in.Info.RateHz, math.MaxInt64)
		in.doubt.tell, in.doubt.period = tell, int64(surveyPeriodS*in.Info.RateHz)
	}
}

// Silence reports false if a frame was good, or if no survey was asked for.
func (in *Input) Silence() (Silence, bool) {
	d := &in.doubt
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.survey == nil {
		return Silence{}, false
	}
	return d.take(), true
}

func (d *doubt) take() Silence {
	s := d.silence
	s.Findings, d.silence = d.survey.Findings(), Silence{}
	// A moment's samples after the last telling say less than that did.
	if d.told && d.passed < d.period/2 {
		return d.last
	}
	d.last, d.told, d.passed = s, true, 0
	return s
}

func (d *doubt) heard(f chirp.Frame) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch s := &d.silence; f.CRC {
	case chirp.CRCOK:
		d.survey = nil
	case chirp.CRCNone:
		s.Unchecked++
	case chirp.CRCBad:
		if s.Bad++; s.Bad == 1 || f.SNRdB > s.BestSNRdB {
			s.BestSNRdB = f.SNRdB
		}
	}
}

// surveyed is a source whose samples a doubt sees.
type surveyed struct {
	iq.Source
	*doubt
}

func (s surveyed) Read(dst []complex64) (int, error) {
	n, err := s.Source.Read(dst)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.survey != nil {
		s.survey.Add(dst[:n])
		if s.passed += int64(n); s.passed >= s.period {
			s.tell(s.take())
		}
	}
	return n, err
}
