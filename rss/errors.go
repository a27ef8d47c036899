package rss

import "github.com/dechirp/dechirp/internal/textio/argument"

// ArgumentError says that an argument cannot be used, and what would mend that.
// Its method Arguments returns the names of the arguments and fields that it speaks of, such as "Model.WidthHz".
type ArgumentError = argument.Error
