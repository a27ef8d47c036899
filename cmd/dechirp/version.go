package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// packaging/build sets these, so that they do not depend on how Go is set up.
var packagedVersion, packagedCommit string

// version names the commit where the build knows it. A module that was downloaded has it in its version instead.
func version() string {
	name, settings := packagedVersion, map[string]string{"vcs.revision": packagedCommit}
	if info, ok := debug.ReadBuildInfo(); ok {
		name = cmp.Or(name, info.Main.Version)
		for _, s := range info.Settings {
			settings[s.Key] = s.Value
		}
	}
	if name = cmp.Or(name, "(devel)"); settings["vcs.revision"] != "" {
		name += fmt.Sprintf(", commit %.12s", settings["vcs.revision"])
	}
	if settings["vcs.modified"] == "true" {
		name += " with changes"
	}
	return fmt.Sprintf("%s, %s/%s, %s kernels", name, runtime.GOOS, runtime.GOARCH, kernel.Name())
}
