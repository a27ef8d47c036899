package iq

import "github.com/dechirp/dechirp/internal/textio/argument"

// ArgumentError says that an argument cannot be used, and what would mend that. The radio packages return it too.
// Its method Arguments returns the names of the arguments and fields that it speaks of, such as "Options.RateHz".
type ArgumentError = argument.Error
