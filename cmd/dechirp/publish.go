package main

import (
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/station"
)

// publishFlags make a command an edge.
type publishFlags struct{ station.EdgeOptions }

const publishMaxNameBytes = 64

func (f *publishFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.URL, "publish", "", "send frames and their error maps to dechirp serve at this `URL`: nats://HOST:PORT")
	flags.StringVar(&f.Name, "name", "", "this receiver's `NAME`, for --publish, --mqtt and --web (default: the host and the input)")
	flags.BoolVar(&f.Ask, "ask", false, "also print what the server recovers of frames that were damaged here")
	flags.StringVar(&f.CAPath, "tls-ca", "", "PEM `FILE` with the authority to trust for --publish and --mqtt")
}

// prepare checks the flags, and has the search keep what only a server can use.
func (f *publishFlags) prepare(input string, search *chirp.Search) (err error) {
	if f.Name, err = receiverName(f.Name, input); err != nil {
		return err
	}
	if f.URL == "" {
		if f.Ask {
			return usagef("--ask needs --publish")
		}
		return nil
	}
	for one := range strings.SplitSeq(f.URL, ",") {
		if one = strings.TrimSpace(one); !strings.Contains(one, "://") {
			one = "nats://" + one
		}
		if u, err := url.Parse(one); err != nil || u.Host == "" || u.Scheme != "nats" && u.Scheme != "tls" {
			return usagef("--publish takes nats://HOST:PORT or tls://HOST:PORT, not %q", edge.Redact(f.URL))
		}
	}
	f.Token, search.KeepUnread = serveToken(), true
	return nil
}

// receiverName makes one of the host and the input, if none was typed.
func receiverName(typed, input string) (string, error) {
	if len(typed) > publishMaxNameBytes {
		return "", usagef("--name takes up to %d bytes", publishMaxNameBytes)
	} else if typed != "" {
		return typed, nil
	}
	host, _ := os.Hostname() // the input alone will do
	if host = host[:min(len(host), 20)] + ":"; input == "-" {
		input = fmt.Sprint("stdin-", os.Getpid())
	}
	return strings.ToValidUTF8(host+input[max(0, len(host)+len(input)-publishMaxNameBytes):], ""), nil
}
