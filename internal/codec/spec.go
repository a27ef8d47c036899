// Package codec stacks the recovery codes as --codec names them, for the commands. From the outside in:
//
//	ReDCoS or ECRLoRa ( prefix or LoRaWAN header ( DaRe ( data ) ) )
//
// Any layer may be absent. docs/recovery.md describes them.
package codec

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/recovery/dare"
	"github.com/dechirp/dechirp/recovery/ecr"
	"github.com/dechirp/dechirp/recovery/redcos"
)

// Usage describes the flag.
const Usage = "redcos:K,T[,H], ecr[:M,R] or dare[:1/2,32]; repeat it, or join with +, for DaRe over one of the others"

// Spec is a stack of codes, and a flag's value. The zero value has none.
type Spec struct {
	dare   *dare.Params
	redcos *redcos.Code
	ecr    ecrCodes
	within string // the spec of redcos or ecr
}

// Parse reads a stack, like dare:1/2,32+ecr:7,4.
func Parse(text string) (s Spec, err error) {
	err = s.Set(text)
	return s, err
}

// IsZero reports whether no code was named.
func (s Spec) IsZero() bool { return s.dare == nil && s.within == "" }

// HasDaRe reports whether the stack has a code across frames.
func (s Spec) HasDaRe() bool { return s.dare != nil }

// Type names the flag's value in the help.
func (s *Spec) Type() string { return "CODE" }

func (s Spec) String() string {
	if s.dare == nil {
		return s.within
	}
	return strings.TrimSuffix(fmt.Sprintf("dare:%v,%d+%s", s.dare.Rate, s.dare.Window, s.within), "+")
}

// Set adds codes to the stack. Their order does not matter.
func (s *Spec) Set(text string) error {
	for part := range strings.SplitSeq(strings.ToLower(strings.Join(strings.Fields(text), "")), "+") {
		name, arguments, _ := strings.Cut(part, ":")
		var err error
		switch name {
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

func (s *Spec) setDaRe(arguments string) error {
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

func (s *Spec) setWithin(name, arguments string) (err error) {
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
