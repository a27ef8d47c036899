package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func TestEveryArgumentThatAnErrorNamesHasItsFlag(t *testing.T) {
	marked, named := regexp.MustCompile(`[ "]\{([A-Za-z][\w.' ]+)\}`), map[string]bool{}
	eachLiteral(t, func(path, literal string) {
		for _, mark := range marked.FindAllStringSubmatch(literal, -1) {
			named[mark[1]] = true
			if flagFor[mark[1]] == "" {
				t.Errorf("%s names %s, which flagFor lacks", path, mark[1])
			}
		}
	})

	all := strings.Join(commandLines(), "\n")
	for name, typed := range flagFor {
		if !named[name] {
			t.Errorf("no error names %s", name)
		}
		for _, flag := range regexp.MustCompile(`--[a-z0-9-]+`).FindAllString(typed, -1) {
			if !strings.Contains(all, " "+flag+" ") {
				t.Errorf("no command has %s", flag)
			}
		}
	}
}

func TestLibrariesNameNoFlag(t *testing.T) {
	// iq.Info's sources were flags in the first release, and zstd has its own.
	allowed := regexp.MustCompile(`^"--(rate|center|format)"$|zstd -d`)
	flag := regexp.MustCompile(`[ "(]--[a-z]`)
	eachLiteral(t, func(path, literal string) {
		if !strings.HasPrefix(path, "cmd/") && !strings.HasPrefix(path, "internal/sim/") && !strings.HasPrefix(path, "internal/app/") && flag.MatchString(literal) && !allowed.MatchString(literal) {
			t.Errorf("%s: %s", path, literal)
		}
	})
}

func TestAProgramGetsArgumentsAndAUserFlags(t *testing.T) {
	_, err := chirp.NewReceiver(1e6, 868e6, chirp.Search{Channels: []chirp.Channel{{FreqHz: 915e6}}})
	typed, ok := errors.AsType[*chirp.ArgumentError](err)
	if !ok || !slices.Equal(typed.Arguments(), []string{"Search.Channels", "centerHz", "rateHz"}) {
		t.Fatalf("the error is %#v", err)
	}
	mentions(t, withFlags(fmt.Errorf("x: %w", err)), "x: 915", "check --freq, --center and --rate")
}
