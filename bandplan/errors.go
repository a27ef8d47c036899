package bandplan

import "github.com/dechirp/dechirp/internal/textio/argument"

// ArgumentError says that an argument cannot be used, and what would mend that.
type ArgumentError = argument.Error
