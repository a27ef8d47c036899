package tuner

import (
	"slices"
	"strings"
)

// Names lists the forms of a name, for help and errors.
const Names = "hackrf[:SERIAL], rtlsdr[:INDEX], rtl_tcp://HOST:PORT or soapy[:ARGS]"

// Name is a kind of radio, and which one.
type Name struct{ kind, id string }

// ParseName reports false for what names no kind of radio.
func ParseName(typed string) (Name, bool) {
	kind, id, _ := strings.Cut(typed, ":")
	kind = strings.NewReplacer("_", "", "-", "").Replace(strings.ToLower(kind))
	return Name{kind, strings.Trim(id, "/")}, slices.Contains([]string{"hackrf", "rtlsdr", "rtltcp", "soapy"}, kind)
}

// IsHackRF reports whether it is opened by libhackrf.
func (n Name) IsHackRF() bool { return n.kind == "hackrf" }
