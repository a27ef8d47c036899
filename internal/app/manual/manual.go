// Package manual writes man pages from the commands' help.
package manual

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

// roff keeps each line of text as text.
func roff(text string) string {
	return strings.ReplaceAll(`\&`+strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`).Replace(text), "\n", "\n\\&") + "\n"
}

// Write gives a command and each one below it a page, from its help.
func Write(cmd *cobra.Command, dir string) error {
	page := fmt.Sprintf(".TH %s 1 \"\" dechirp\n.SH NAME\n%s \\- %s\n.SH SYNOPSIS\n%s.SH DESCRIPTION\n", strings.ToUpper(pageName(cmd)), pageName(cmd), cmd.Short, roff(cmd.UseLine()))
	for paragraph := range strings.SplitSeq(cmp.Or(cmd.Long, cmd.Short+"."), "\n\n") {
		if strings.Contains("\n"+paragraph, "\n  ") { // a list
			page += ".PP\n.nf\n" + roff(paragraph) + ".fi\n"
		} else {
			page += ".PP\n" + roff(paragraph)
		}
	}

	if cmd.HasAvailableLocalFlags() {
		page += ".SH OPTIONS\n"
	}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		kind, usage := pflag.UnquoteUsage(f)
		if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
			usage += " (default " + f.DefValue + ")"
		}
		name := strings.TrimSpace("--" + f.Name + " " + kind)
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		page += ".TP\n.B\n" + roff(name) + roff(usage)
	})
	if cmd.HasExample() {
		page += ".SH EXAMPLES\n.nf\n" + roff(cmd.Example) + ".fi\n"
	}

	if cmd.HasAvailableSubCommands() {
		page += ".SH COMMANDS\n"
	}
	for _, below := range cmd.Commands() {
		if !below.IsAvailableCommand() || below.Name() == "completion" {
			continue
		}
		page += ".TP\n.BR " + pageName(below) + " (1)\n" + roff(below.Short)
		if err := Write(below, dir); err != nil {
			return err
		}
	}
	page += ".SH SEE ALSO\nThe manual, which begins with /usr/share/doc/dechirp/docs/start.md\n"
	return os.WriteFile(filepath.Join(dir, pageName(cmd)+".1"), []byte(page), 0o666)
}
