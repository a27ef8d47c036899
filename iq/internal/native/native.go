// Package native loads a radio's C library at run time, so that one binary without cgo serves everyone.
package native

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/ebitengine/purego"
)

// Library describes a C library.
type Library struct {
	// Name is that between "lib" and the extension.
	Name string
	// Debian and Homebrew name its packages.
	Debian, Homebrew string
	// Versions are those of its ABI that will do.
	Versions []string
}

func (l Library) variable() string { return "DECHIRP_LIB" + strings.ToUpper(l.Name) }

func (l Library) files() (names []string, remedy string) {
	switch runtime.GOOS {
	case "windows":
		names, remedy = []string{l.Name + ".dll", "lib" + l.Name + ".dll"}, "put "+l.Name+".dll beside dechirp"
	case "darwin":
		for _, dir := range []string{"", "/opt/homebrew/lib/", "/usr/local/lib/", "/opt/local/lib/"} {
			names = append(names, dir+"lib"+l.Name+".dylib")
		}
		remedy = "install it with 'brew install " + l.Homebrew + "'"
	default:
		for _, version := range l.Versions {
			names = append(names, "lib"+l.Name+".so."+version)
		}
		names, remedy = append(names, "lib"+l.Name+".so"), "install it, on Debian with 'apt install "+l.Debian+"'"
	}
	if path := os.Getenv(l.variable()); path != "" {
		names = []string{path}
	}
	return names, remedy
}

// Load points each function variable, by its address, at the symbol of that name. One that the library
// lacks stays nil if its name ends in "?", and is an error otherwise.
func (l Library) Load(functions map[string]any) error {
	names, remedy := l.files()
	var firstErr error
	for _, name := range names {
		handle, err := open(name)
		if err == nil {
			return l.bind(handle, functions)
		} else if firstErr == nil {
			firstErr = err
		}
	}
	return fmt.Errorf("cannot load lib%s (%w); %s, or set %s to its path", l.Name, firstErr, remedy, l.variable())
}

func (l Library) bind(handle uintptr, functions map[string]any) error {
	for name, function := range functions {
		name, optional := strings.CutSuffix(name, "?")
		if address, err := lookUp(handle, name); err == nil {
			purego.RegisterFunc(function, address)
		} else if !optional {
			return fmt.Errorf("lib%s has no %s; install a newer one", l.Name, name)
		}
	}
	return nil
}
