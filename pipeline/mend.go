package pipeline

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/ecr"
	"github.com/dechirp/dechirp/recovery/redcos"
)

// mended is what a code within a frame carried.
type mended struct {
	data []byte
	// how is empty if the code gave nothing.
	how            string
	correctedBytes int
}

// mend undoes the code within a frame, from its copies, the best first. The error says that the best cannot be of this code.
func (s stack) mend(copies ...chirp.Frame) (m mended, err error) {
	switch best := &copies[0]; {
	case best.CRC == chirp.CRCOK && believe(best).Level == Sure:
		m, err = s.unwrap(best.Payload)
	case s.redcos != nil:
		m, err = s.mendReDCoS(copies)
	default:
		m, err = s.mendECR(copies)
	}

	isOnlyDamaged := errors.Is(err, redcos.ErrUnrecoverable) || errors.Is(err, ecr.ErrUnrecoverable) || copies[0].CRC == chirp.CRCBad // its length may be wrong too
	if err == nil || isOnlyDamaged {
		return m, nil
	}
	return mended{}, fmt.Errorf("not a frame of %s: %w", s.within, err)
}

// unwrap is mend for a frame that came as it was sent. Most that fail are other people's, so the code may not guess.
func (s stack) unwrap(payload []byte) (mended, error) {
	if s.redcos != nil {
		r, err := s.redcos.DecodeRS(payload) // which needs all of the code's own CRC
		return mended{r.Data, string(r.Method), r.Corrected}, err
	}
	if r, ok := s.ecr.verified(payload); ok {
		return mended{data: r.Data, how: string(r.Method)}, nil
	}
	_, err := s.ecr.decode(chirp.Frame{Payload: payload})
	return mended{}, err
}

func (s stack) mendReDCoS(copies []chirp.Frame) (_ mended, first error) {
	for _, f := range copies {
		r, err := s.redcos.Decode(f)
		if err == nil {
			return mended{r.Data, string(r.Method), r.Corrected}, nil
		}
		first = cmp.Or(first, err)
	}
	return mended{}, first
}

// mendECR lets the copies vote. The vote tries the best alone, and the others have that chance too.
func (s stack) mendECR(copies []chirp.Frame) (mended, error) {
	r, err := s.ecr.decode(copies...)
	for i := 1; i < len(copies) && err != nil; i++ {
		if alone, aloneErr := s.ecr.decode(copies[i]); aloneErr == nil {
			r, err = alone, nil
		}
	}
	return mended{data: r.Data, how: string(r.Method)}, err
}

// prove returns what one copy carries, if the code shows that firmly enough to set it apart from others.
func (s stack) prove(f *chirp.Frame) []byte {
	switch {
	case s.redcos != nil:
		m, _ := s.mend(*f)
		return m.data
	case s.ecr != nil:
		r, _ := s.ecr.verified(f.Payload)
		return r.Data
	}
	return nil
}

// isIntact reports whether a payload passes the check of the code within it as it is.
func (s stack) isIntact(payload []byte) bool {
	if s.redcos != nil {
		return len(payload) == s.redcos.PayloadLen() && bytes.Equal(s.wrap(payload[:s.redcos.DataLen()], payload), payload)
	}
	_, ok := s.ecr.verified(payload)
	return ok
}

// wrap undoes mend: it returns the payload as it was sent, of which heard is a copy.
func (s stack) wrap(data, heard []byte) []byte {
	if s.redcos != nil {
		payload, _ := s.redcos.Encode(data) // what mend gave has a size that the code takes
		return payload
	}
	return s.ecr.encodeLike(data, heard)
}
