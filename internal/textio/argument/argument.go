// Package argument makes errors that name the arguments which would mend them. A Go program reads the
// arguments' own names, and a command puts its flags in their place.
package argument

import (
	"fmt"
	"regexp"
	"strings"
)

var marked = regexp.MustCompile(`\{[^{}]+\}`)

// Error says that an argument cannot be used, and why.
type Error struct {
	format string
	values []any
}

// Errorf is fmt.Errorf, for a format that has the name of each argument in braces, as in {Search.SFs}.
func Errorf(format string, values ...any) error {
	if false {
		_ = fmt.Errorf(format, values...) // has go vet check the callers' formats
	}
	return &Error{format, values}
}

func (e *Error) Error() string { return e.text(func(name string) string { return name }) }

// Arguments returns the names of the arguments and fields that the message speaks of, in its order.
func (e *Error) Arguments() (names []string) {
	for _, mark := range marked.FindAllString(e.format, -1) {
		names = append(names, strings.Trim(mark, "{}"))
	}
	return names
}

// Unwrap returns the errors that it quotes.
func (e *Error) Unwrap() (causes []error) {
	for _, value := range e.values {
		if cause, ok := value.(error); ok {
			causes = append(causes, cause)
		}
	}
	return causes
}

// text renames before it formats, so braces in a user's file name stay as they are.
func (e *Error) text(rename func(string) string) string {
	format := marked.ReplaceAllStringFunc(e.format, func(mark string) string { return rename(strings.Trim(mark, "{}")) })
	return fmt.Errorf(format, e.values...).Error()
}

// Reword returns an error's message with each argument renamed, however deep it is wrapped.
func Reword(err error, rename func(name string) string) string {
	return reword(err.Error(), err, rename)
}

func reword(message string, err error, rename func(string) string) string {
	if e, ok := err.(*Error); ok { //nolint:errorlint // this is the walk through the wrapping
		message = strings.Replace(message, e.Error(), e.text(rename), 1)
	}
	switch wrapper := err.(type) { //nolint:errorlint // as above
	case interface{ Unwrap() error }:
		return reword(message, wrapper.Unwrap(), rename)
	case interface{ Unwrap() []error }:
		for _, cause := range wrapper.Unwrap() {
			message = reword(message, cause, rename)
		}
	}
	return message
}
