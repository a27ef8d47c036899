package text

import (
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Fold gives one spelling to the ways in which people type a name: in any letter case, with accents joined
// or apart, in full-width letters, or with a full stop after it.
func Fold(name string) string {
	return strings.TrimSuffix(strings.ToLower(norm.NFKC.String(Trim(name))), ".")
}
