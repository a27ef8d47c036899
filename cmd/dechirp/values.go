package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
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

// addFlag adds a flag that read puts into dst. preset, unless empty, is its default; choices complete it in a shell.
func addFlag[T any](cmd *cobra.Command, dst *T, read func(string) (T, error), name, kind, preset, usage string, choices ...string) {
	v := &value{kind: kind, set: func(text string) (err error) {
		*dst, err = read(text)
		return err
	}}
	if preset != "" {
		cobra.CheckErr(v.Set(preset))
	}
	cmd.Flags().Var(v, name, usage)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}

// addListFlag adds a flag that takes a list with commas, and may be repeated.
func addListFlag[T any](cmd *cobra.Command, dst *[]T, read func(string) ([]T, error), name, kind, usage string, choices ...string) {
	addFlag(cmd, dst, func(text string) ([]T, error) {
		all := *dst
		for item := range strings.SplitSeq(text, ",") {
			parsed, err := read(strings.TrimSpace(item))
			if err != nil {
				return nil, err
			}
			all = append(all, parsed...)
		}
		return all, nil
	}, name, kind, "", usage, choices...)
}

func single[T any](read func(string) (T, error)) func(string) ([]T, error) {
	return func(text string) ([]T, error) {
		parsed, err := read(text)
		return []T{parsed}, err
	}
}

func asTyped(typed string) (string, error) { return typed, nil }

// addPayloadFlags adds --payload and --text, which keep their order.
func addPayloadFlags(cmd *cobra.Command, payloads *[][]byte, noun string) {
	add := func(name, kind string, read func(string) ([]byte, error)) {
		cmd.Flags().Func(name, "`"+kind+"` "+noun+"; may be repeated", func(typed string) error {
			payload, err := read(typed)
			*payloads = append(*payloads, payload)
			return err
		})
	}
	add("payload", "HEX", parse.Payload)
	add("text", "TEXT", func(typed string) ([]byte, error) { return []byte(typed), nil })
}
