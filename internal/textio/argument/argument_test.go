package argument

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"
)

func TestNamesAreRewordedAndUsersTextIsNot(t *testing.T) {
	inner := Errorf("%q: %w; change {Options.Path}", "{Options.Path} %d", fs.ErrExist)
	err := errors.Join(errors.New("Options.Path"), fmt.Errorf("opening: %w", Errorf("{a} or {b}: %w", inner)))

	if got, want := err.Error(), "Options.Path\nopening: a or b: \"{Options.Path} %d\": file already exists; change Options.Path"; got != want {
		t.Errorf("the error is %q", got)
	}
	if got, want := Reword(err, strings.ToUpper), "Options.Path\nopening: A or B: \"{Options.Path} %d\": file already exists; change OPTIONS.PATH"; got != want {
		t.Errorf("reworded, it is %q", got)
	}
	if typed, ok := errors.AsType[*Error](err); !ok || !slices.Equal(typed.Arguments(), []string{"a", "b"}) || !errors.Is(err, fs.ErrExist) {
		t.Errorf("it unwraps to %v", typed)
	}
}
