package synth

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// decodeCommand names only what the receiver cannot find out.
func (r *Request) decodeCommand() string {
	path, s := r.Output.Path, r.Settings
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	command := fmt.Sprintf("dechirp decode %s --format %s --rate %s", shellWord(path), r.Output.FormatOr(iq.CF32), units.TypedHz(r.Scene.RateHz))
	if r.Scene.CenterHz != 0 {
		command += " --center " + units.TypedHz(r.Scene.CenterHz)
	}
	if !slices.Contains(waveform.UsualBandwidthsHz[:], s.BandwidthHz) {
		command += fmt.Sprintf(" --bw %.4gk", s.BandwidthHz/1e3)
	}
	if s.Implicit {
		command += fmt.Sprintf(" --implicit --cr %v --crc=%v", s.CodingRate, s.HasCRC)
	}
	if length := len(r.Payloads[0]); s.Implicit && (s.CodingRate > chirp.CR48 || !slices.ContainsFunc(r.Payloads, func(p []byte) bool { return len(p) != length })) {
		command += fmt.Sprint(" --length ", length)
	}
	return command
}

// shellWord quotes a name if a shell would not take it as it is.
func shellWord(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-./:+,@", r)
	}) {
		return name
	}
	if runtime.GOOS == "windows" {
		return `"` + name + `"`
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
}
