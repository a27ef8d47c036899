package iq

import (
	"bytes"
	"io"
	"slices"
)

const (
	// A block is short enough for a signal to keep its level, and is whole samples in every format.
	surveyBlockBytes = 1008
	fullSurveyBlocks = 64
	// leastSurveyBlocks is what a stream is held up for when nothing names its format.
	leastSurveyBlocks = 8

	// These bound the wait, and the memory, for a stream that is silent or nearly so.
	maxLeadingSilenceBytes = 1 << 30
	maxHeldBytes           = 16 << 20

	// A format is believed if it saves this much over reading the bytes as random,
	leastSavingBitsPerByte = 0.1
	// and a stated one is doubted if another saves this much more.
	doubtBitsPerByte = 0.3
)

// guessableFormats are those that recorders write without saying so.
var guessableFormats = []Format{CF32, cf64, CS16, CS8, CU8}

// A survey judges which format fits some bytes: the one in which they take the fewest bits to
// describe as a radio signal. Read in any other, they look like nothing but random numbers.
type survey struct {
	formats []Format
	bits    []float64 // for each format, over all blocks
	blocks  int
	pending []byte
}

// newSurvey weighs the guessable formats and the stated one, if there is one.
func newSurvey(stated Format) *survey {
	formats := slices.Clone(guessableFormats)
	if stated != "" && !slices.Contains(formats, stated) {
		formats = append(formats, stated)
	}
	return &survey{formats: formats, bits: make([]float64, len(formats)), pending: make([]byte, 0, surveyBlockBytes)}
}

func (s *survey) isFull() bool { return s.blocks >= fullSurveyBlocks }

// add takes the next bytes of the recording, in pieces of any size.
func (s *survey) add(raw []byte) {
	for len(raw) > 0 && !s.isFull() {
		n := min(len(raw), surveyBlockBytes-len(s.pending))
		s.pending, raw = append(s.pending, raw[:n]...), raw[n:]
		if len(s.pending) == surveyBlockBytes {
			s.addBlock(s.pending)
			s.pending = s.pending[:0]
		}
	}
}

// addBlock passes over a block that begins or ends in digital silence, which fits any format.
func (s *survey) addBlock(block []byte) {
	const edgeBytes = surveyBlockBytes / 2
	if isConstant(block[:edgeBytes]) || isConstant(block[edgeBytes:]) {
		return
	}
	for i, format := range s.formats {
		s.bits[i] += describingBits(block, format.encoding())
	}
	s.blocks++
}

// isConstant reports whether raw repeats one sample, in whatever format.
func isConstant(raw []byte) bool {
	return bytes.Equal(raw[maxSampleBytes:], raw[:len(raw)-maxSampleBytes])
}

// addSpread takes blocks from all over a file, whose start may be silent or unlike the rest.
func (s *survey) addSpread(section *io.SectionReader) {
	block := make([]byte, surveyBlockBytes)
	total := section.Size() / surveyBlockBytes
	taken := min(total, fullSurveyBlocks)
	for i := range taken {
		if _, err := section.ReadAt(block, i*total/taken*surveyBlockBytes); err == nil {
			s.addBlock(block)
		}
	}
}

func (s *survey) bitsPerByte(f Format) float64 {
	return s.bits[slices.Index(s.formats, f)] / float64(s.blocks*surveyBlockBytes)
}

// best returns the format that fits, or "" if none does.
func (s *survey) best() Format {
	best := s.formats[slices.Index(s.bits, slices.Min(s.bits))]
	if s.blocks == 0 || s.bitsPerByte(best) > 8-leastSavingBitsPerByte {
		return ""
	}
	return best
}

// examine works out the format if nothing stated it, and otherwise sets about checking it.
// With no section, or a nearly silent one, the evidence comes from the body as it is read.
func (r *Recording) examine(section *io.SectionReader) {
	r.survey = newSurvey(r.info.Format)
	if section != nil {
		if r.survey.addSpread(section); r.survey.blocks < leastSurveyBlocks {
			r.survey = newSurvey(r.info.Format)
		}
	}
	if r.info.Format != "" {
		if r.survey.blocks > 0 {
			r.checkFormat()
		}
		return
	}

	if r.survey.blocks == 0 {
		r.body = r.survey.addAhead(r.body)
	}
	r.info.Format, r.info.FormatFrom = r.survey.best(), "the samples"
	if r.info.Format == "" {
		r.info.Format, r.info.FormatFrom = CF32, "the default"
		r.warn("nothing names the sample format and the samples do not show it; assumed cf32 (give Options.Format if that is wrong)")
	}
	r.survey = nil
}

// checkFormat ends the survey, with a warning if it speaks against the format in use.
func (r *Recording) checkFormat() {
	s := r.survey
	r.survey = nil
	margin := doubtBitsPerByte
	if !slices.Contains(guessableFormats, r.info.Format) {
		margin *= 2 // nobody names a rare format by accident
	}
	if likely := s.best(); likely != "" && s.bitsPerByte(r.info.Format)-s.bitsPerByte(likely) > margin {
		r.warn("the samples look like %s, not %s (from %s); try Options.Format %s", likely, r.info.Format, r.info.FormatFrom, likely)
	}
}

// addAhead surveys the start of body, and returns a reader of the whole of it again.
// Leading silence is counted and not kept, so a long one costs no memory.
func (s *survey) addAhead(body io.Reader) io.Reader {
	var silence repeater
	var silentBytes int64
	var held bytes.Buffer
	block := make([]byte, surveyBlockBytes)
	for s.blocks < leastSurveyBlocks && silentBytes < maxLeadingSilenceBytes && held.Len() < maxHeldBytes {
		n, err := io.ReadFull(body, block)
		if silentBytes == 0 {
			copy(silence.sample[:], block)
		}
		if err == nil && held.Len() == 0 && isConstant(block) && bytes.HasPrefix(block, silence.sample[:]) {
			silentBytes += surveyBlockBytes
			continue
		}
		held.Write(block[:n])
		if err != nil {
			break // reading on will meet the same end
		}
		s.addBlock(block)
	}
	return io.MultiReader(io.LimitReader(&silence, silentBytes), &held, body)
}

// A repeater reads as one sample over and over.
type repeater struct {
	sample   [maxSampleBytes]byte
	position int
}

func (r *repeater) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = r.sample[(r.position+i)%maxSampleBytes]
	}
	r.position = (r.position + len(p)) % maxSampleBytes
	return len(p), nil
}
