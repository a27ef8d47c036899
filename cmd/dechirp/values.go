package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// value is a flag that is read by a function.
type value struct {
	kind, text string
	set        func(string) error
}

func (v *value) Type() string   { return v.kind }
func (v *value) String() string { return v.text }

func (v *value) Set(text string) error {
	v.text = text
	return v.set(strings.TrimSpace(text))
}

// addFlag adds a flag that parse reads into dst. preset, unless empty, is its default; choices complete it in a shell.
func addFlag[T any](cmd *cobra.Command, dst *T, parse func(string) (T, error), name, kind, preset, usage string, choices ...string) {
	v := &value{kind: kind, set: func(text string) (err error) {
		*dst, err = parse(text)
		return err
	}}
	if preset != "" {
		cobra.CheckErr(v.Set(preset))
	}
	cmd.Flags().Var(v, name, usage)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}

// addListFlag adds a flag that takes a list with commas, and may be repeated.
func addListFlag[T any](cmd *cobra.Command, dst *[]T, parse func(string) ([]T, error), name, kind, usage string, choices ...string) {
	addFlag(cmd, dst, func(text string) ([]T, error) {
		all := *dst
		for item := range strings.SplitSeq(text, ",") {
			parsed, err := parse(strings.TrimSpace(item))
			if err != nil {
				return nil, err
			}
			all = append(all, parsed...)
		}
		return all, nil
	}, name, kind, "", usage, choices...)
}

func single[T any](parse func(string) (T, error)) func(string) ([]T, error) {
	return func(text string) ([]T, error) {
		parsed, err := parse(text)
		return []T{parsed}, err
	}
}

var (
	bandwidthChoices  = []string{"7.8k", "10.4k", "15.6k", "20.8k", "31.25k", "41.7k", "62.5k", "125k", "250k", "500k", "203k", "406k", "812k", "1625k"}
	sfChoices         = []string{"5", "6", "7", "8", "9", "10", "11", "12"}
	codingRateChoices = []string{"4/5", "4/6", "4/7", "4/8", "4/5li", "4/6li", "4/8li"}
	modeChoices       = []string{"auto", "on", "off"}
	formatChoices     = []string{"cf32", "cf64", "cs16", "cs8", "cu8"}
)

func parseRate(text string) (float64, error) {
	hz, err := units.ParseHz(text)
	if err == nil && hz <= 0 {
		err = errors.New("a sample rate is above zero, like 2M")
	}
	return hz, err
}

func parseBandwidth(text string) (float64, error) {
	hz, err := units.ParseHz(text)
	if hz = waveform.Bandwidth(hz); err != nil || hz == 0 {
		return 0, fmt.Errorf("LoRa's bandwidths are %s", strings.Join(bandwidthChoices, ", "))
	}
	return hz, nil
}

func parseSF(text string) (int, error) {
	sf, err := strconv.Atoi(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "sf"))
	if err != nil || sf < 5 || sf > 12 {
		return 0, errors.New("LoRa's spreading factors are 5 to 12")
	}
	return sf, nil
}

func parseSFRange(text string) (sfs []int, err error) {
	low, high, isRange := strings.Cut(text, "-")
	if !isRange {
		high = low
	}
	first, err := parseSF(low)
	if err != nil {
		return nil, err
	}
	last, err := parseSF(high)
	for sf := min(first, last); sf <= max(first, last); sf++ {
		sfs = append(sfs, sf)
	}
	return sfs, err
}

func parseCodingRate(text string) (chirp.CodingRate, error) {
	if cr, ok := coding.ParseRate(text); ok {
		return chirp.CodingRate(cr), nil
	}
	return 0, fmt.Errorf("LoRa's coding rates are %s", strings.Join(codingRateChoices, ", "))
}

func parseMode(text string) (chirp.Mode, error) {
	switch strings.ToLower(text) {
	case "auto":
		return chirp.Auto, nil
	case "on", "true":
		return chirp.On, nil
	case "off", "false":
		return chirp.Off, nil
	}
	return 0, errors.New("it is auto, on or off")
}

// parseSyncWord also takes the SX126x's register form, in which 0x34 is 0x3444.
func parseSyncWord(text string) (byte, error) {
	digits := strings.TrimPrefix(strings.ToLower(text), "0x")
	if len(digits) == 4 && digits[1] == '4' && digits[3] == '4' {
		digits = digits[:1] + digits[2:3]
	}
	word, err := strconv.ParseUint(digits, 16, 8)
	if err != nil {
		return 0, errors.New("a sync word is one byte in hex, like 34")
	}
	return byte(word), nil
}

func parsePayload(typed string) ([]byte, error) {
	data, err := text.ParseHex(typed)
	if err != nil {
		return nil, fmt.Errorf("%w; for text, use --text", err)
	}
	return data, nil
}

func asTyped(typed string) (string, error) { return typed, nil }

// addPayloadFlags adds --payload and --text, which keep their order.
func addPayloadFlags(cmd *cobra.Command, payloads *[][]byte, noun string) {
	add := func(name, kind string, parse func(string) ([]byte, error)) {
		cmd.Flags().Func(name, "`"+kind+"` "+noun+"; may be repeated", func(typed string) error {
			payload, err := parse(typed)
			*payloads = append(*payloads, payload)
			return err
		})
	}
	add("payload", "HEX", parsePayload)
	add("text", "TEXT", func(typed string) ([]byte, error) { return []byte(typed), nil })
}
