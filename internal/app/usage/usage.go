// Package usage tells wrong usage from a failure of the work, since a command exits with another status for each.
package usage

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// wrong is wrong usage that is only found once a command has begun.
type wrong struct{ error }

func (w wrong) Unwrap() error { return w.error }

// Mark returns an error, which must not be nil, as one of usage.
func Mark(err error) error { return wrong{err} }

// Errorf makes an error of usage.
func Errorf(format string, args ...any) error { return wrong{fmt.Errorf(format, args...)} }

// IsWrong reports whether an error is one of usage, or wraps one.
func IsWrong(err error) bool { return errors.As(err, &wrong{}) }

// WriteWarnings writes a recording's warnings, with flags in place of the Go names in their remedies.
func WriteWarnings(w io.Writer, warnings []string) {
	flags := strings.NewReplacer("Options.CenterHz", "--center", "Options.Format", "--format")
	for _, warning := range warnings {
		remedy := strings.LastIndex(warning, "; ") + 1 // it follows all that the warning quotes
		fmt.Fprintln(w, "warning:", warning[:remedy]+flags.Replace(warning[remedy:]))
	}
}
