package pipeline

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/recovery/dare"
	"github.com/dechirp/dechirp/recovery/ecr"
	"github.com/dechirp/dechirp/recovery/redcos"
)

// stack is the codes of one frame, or of one port's payloads. The zero value has none.
type stack struct {
	dare   *dare.Params
	redcos *redcos.Code
	ecr    ecrCodes
	within string // redcos or ecr, as it was typed
}

// hasCheck reports whether there is a code within the frame, which needs no CRC from the radio.
func (s stack) hasCheck() bool { return s.within != "" }

// expects reports whether a DaRe frame has the rate and window that the stack names.
func (s stack) expects(payload []byte) bool {
	p, _, err := dare.Split(payload)
	return err == nil && s.dare != nil && p == *s.dare
}

func (s stack) String() string {
	if s.dare == nil {
		return s.within
	}
	return strings.TrimSuffix(fmt.Sprintf("dare:%v,%d+%s", s.dare.Rate, s.dare.Window, s.within), "+")
}

func (s *stack) add(typed string) error {
	for part := range strings.SplitSeq(strings.ToLower(strings.Join(strings.Fields(typed), "")), "+") {
		name, arguments, _ := strings.Cut(part, ":")
		var err error
		switch name {
		case "none":
		case "dare":
			err = s.setDaRe(arguments)
		case "redcos", "ecr", "ecrlora":
			err = s.setWithin(name, arguments)
		default:
			err = errors.New("the codes are redcos:K,T[,H], ecr[:M,R] and dare[:1/2,32]")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *stack) setDaRe(arguments string) error {
	if s.dare != nil {
		return errors.New("dare is named twice")
	}
	p := dare.Params{Rate: dare.Rate1of2, Window: 32}
	rate, window, hasWindow := strings.Cut(arguments, ",")
	for arguments != "" && p.Rate <= dare.Rate4of5 && p.Rate.String() != rate {
		p.Rate++
	}
	if hasWindow {
		var err error
		if p.Window, err = strconv.Atoi(window); err != nil {
			p.Window = -1
		}
	}
	if err := p.Validate(); err != nil {
		return fmt.Errorf("%w, as in dare:1/2,32", err)
	}
	s.dare = &p
	return nil
}

func (s *stack) setWithin(name, arguments string) (err error) {
	if s.within != "" {
		return errors.New("a stack takes one of redcos and ecr, with dare over it")
	}
	var n []int
	for typed := range strings.SplitSeq(arguments, ",") {
		value, err := strconv.Atoi(typed)
		if err != nil {
			n = nil
			break
		}
		n = append(n, value)
	}
	switch {
	case name == "redcos" && (len(n) == 2 || len(n) == 3):
		s.redcos, err = redcos.New(n[0], n[1], append(n, redcos.DefaultH)[2])
	case name == "redcos":
		err = errors.New("write redcos:K,T or redcos:K,T,H, for K data bytes and T extra, as in redcos:10,4")
	case arguments == "":
		s.ecr, s.within = allECRCodes, name
		return nil
	case len(n) == 2:
		var code *ecr.Code
		if code, err = ecr.New(n[0], n[1]); err == nil {
			s.ecr = ecrCodes{code}
		}
	default:
		err = errors.New("write ecr:M,R, for R checks on each M bits, as in ecr:7,4")
	}
	if err == nil {
		s.within = name + ":" + arguments
	}
	return err
}
