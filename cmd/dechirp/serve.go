package main

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"log"
	"os"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/output/semtech"
	"github.com/dechirp/dechirp/internal/app/page"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/server"
	"github.com/dechirp/dechirp/internal/sim/demofeed"
	"github.com/dechirp/dechirp/internal/textio/text"
)

func init() { commands = append(commands, serveCommand) }

type serveFlags struct {
	server.Config
	demo                                    bool
	forwardURL, keysPath, certPath, keyPath string
	gateway                                 semtech.Options
	feeds                                   feedFlags
	name                                    string
}

func serveToken() string { return strings.TrimSpace(os.Getenv("DECHIRP_TOKEN")) }

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Recover frames and data from many receivers and devices, with a web page",
		Long: `Recover frames and data from edges, stock gateways and network servers' webhooks, until Ctrl-C.

NATS JetStream is embedded unless --nats is given. With DECHIRP_TOKEN set, the API and NATS need that
token; without it, only loopback addresses are allowed.`,
		Example: `  dechirp serve --demo
  dechirp serve --data /var/lib/dechirp --codec dare
  dechirp listen rtlsdr --plan eu868 --publish nats://127.0.0.1:4222`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.DataDir, "data", "dechirp-data", "`DIR` for the embedded NATS's data; --demo uses a temporary one")
	flags.StringVar(&f.HTTP, "http", "127.0.0.1:8080", "`ADDRESS` of the page and the API")
	addPageFlags(cmd, &f.AllowedHosts, &f.Tiles)
	flags.StringVar(&f.NATSListen, "nats-listen", "127.0.0.1:4222", "`ADDRESS` of the embedded NATS, for edges")
	flags.StringVar(&f.NATS, "nats", "", "share the work on an existing NATS cluster at this `URL`, or several with commas")
	flags.StringVar(&f.Semtech, "semtech", "", "hear stock gateways on this UDP `ADDRESS`, like 127.0.0.1:1700")
	addCodecFlag(cmd, &f.Codecs, codecUsage+portUsage)
	flags.StringVar(&f.keysPath, "keys", "", keysUsage)
	flags.StringVar(&f.forwardURL, "forward", "", "send good uplinks to a LoRaWAN network server at this `URL`: udp://HOST:PORT")
	addFlag(cmd, &f.gateway.EUI, semtech.ParseEUI, "gateway-id", "EUI", "", "16 hex digits, for --forward (default: from the host's name)")
	f.feeds.register(cmd)
	flags.StringVar(&f.name, "name", "", "this server's `NAME`, for --mqtt (default: from the host's)")
	flags.BoolVar(&f.demo, "demo", false, "feed the server from simulated edges")
	flags.StringVar(&f.certPath, "tls-cert", "", "PEM `FILE` with the certificate for HTTP and the embedded NATS")
	flags.StringVar(&f.keyPath, "tls-key", "", "PEM `FILE` with its key")
	flags.StringVar(&f.CAFile, "tls-ca", "", "PEM `FILE` with the authority to trust for --nats and --mqtt")
	flags.IntVar(&f.HistoryMiB, "history", 0, fmt.Sprintf("`MiB` of history to keep; the oldest goes first (default: as before, or %d)", server.DefaultHistoryMiB))
	flags.IntVar(&f.MaxDevices, "max-devices", server.DefaultMaxDevices, "devices to follow at once")
	flags.IntVar(&f.Replicas, "replicas", 0, "copies of new streams (default: 3 on a cluster, else 1)")
	flags.BoolVar(&f.Fsync, "fsync", false, "reach the disk before each acknowledgement, to outlast a power cut; slow")
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) error {
		if err := f.prepare(cmd); err != nil {
			return err
		}
		return f.serve(cmd)
	})
	return cmd
}

func (f *serveFlags) prepare(cmd *cobra.Command) (err error) {
	changed := cmd.Flags().Changed
	f.Token, f.Page, f.Log = serveToken(), page.Handler(f.Tiles), log.New(cmd.ErrOrStderr(), "", 0)
	for _, a := range [][2]string{{"http", f.HTTP}, {"nats-listen", f.NATSListen}, {"semtech", f.Semtech}} {
		if err := api.CheckAddress(a[1], f.Token); err != nil && changed(a[0]) {
			return usagef("--%s: %w", a[0], err)
		}
	}
	switch {
	case changed("history") && (f.HistoryMiB < server.MinHistoryMiB || f.HistoryMiB > 1<<28):
		return usagef("--history takes 64 MiB or more, up to 256 TiB")
	case f.MaxDevices < 8:
		return usagef("--max-devices takes 8 or more")
	case f.Replicas < 0 || f.Replicas > 5 || f.Replicas > 1 && f.NATS == "":
		return usagef("--replicas takes 1 to 5, and more than 1 needs a cluster at --nats")
	case (f.certPath == "") != (f.keyPath == ""):
		return usagef("--tls-cert and --tls-key go together")
	case f.NATS != "" && (changed("data") || changed("nats-listen") || f.Fsync):
		f.Log.Print("warning: with --nats nothing is embedded, so --data, --nats-listen and --fsync have no effect")
	}
	if f.certPath != "" {
		certificate, err := tls.LoadX509KeyPair(f.certPath, f.keyPath)
		if err != nil {
			return fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		f.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	}
	if !changed("gateway-id") {
		f.gateway.EUI = semtech.HostEUI()
	}
	if f.demo && !changed("codec") {
		if err := f.Codecs.Set(demofeed.Codec); err != nil {
			return err
		}
	}
	if f.name, err = receiverName(f.name, "serve"); err != nil {
		return err
	}
	if err := checkTiles(f.Tiles); err != nil {
		return err
	}
	f.Keys, err = readKeys(f.keysPath)
	return err
}

func (f *serveFlags) serve(cmd *cobra.Command) (err error) {
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" && f.MaxDevices <= server.DefaultMaxDevices {
		defer debug.SetMemoryLimit(debug.SetMemoryLimit(850 << 20))
	}
	if f.demo && !cmd.Flags().Changed("data") {
		if f.DataDir, err = os.MkdirTemp("", "dechirp-demo"); err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(f.DataDir) }() // simulated frames only
	}
	if f.forwardURL != "" {
		finish, err := f.forward()
		if err != nil {
			return err
		}
		defer finish()
	}
	defer func() {
		err = cmp.Or(err, f.feeds.close())
		for _, feed := range f.Feeds {
			f.Log.Print(feed.Summary())
		}
	}()
	if err := f.feeds.open(cmd, f.name, f.CAFile, false); err != nil {
		return err
	}
	f.Feeds = f.feeds.feeds
	s, err := server.Start(ctx, f.Config)
	if err != nil {
		return err
	}
	defer s.Close()
	f.announce(s)
	if f.demo {
		publish, err := s.Relay(edge.Live)
		if err != nil {
			return err
		}
		if err := demofeed.Run(ctx, publish); ctx.Err() == nil {
			return err
		}
	}
	<-ctx.Done()
	return nil
}

// forward sets up --forward, and returns what ends it.
func (f *serveFlags) forward() (finish func(), err error) {
	forwarder, err := semtech.Dial(f.forwardURL, f.gateway)
	if err != nil {
		return nil, usagef("--forward: %w", err)
	}
	f.Log.Print(semtech.DownlinkWarning)
	var mu sync.Mutex
	queue := output.NewQueue(forwarder, func() {})
	f.Forward = func(h output.Heard) {
		mu.Lock()
		defer mu.Unlock()
		_ = queue.Write(h) // it counts what it drops
	}
	return func() {
		if err := queue.Close(); err != nil || queue.Dropped > 0 {
			f.Log.Printf("warning: %s was too slow, and missed %s", f.forwardURL, text.Count(queue.Dropped, "frame"))
		} else {
			f.Log.Print(forwarder.Summary())
		}
	}, nil
}

func (f *serveFlags) announce(s *server.Server) {
	web, broker := "http", "nats"
	if f.TLS != nil {
		web, broker = "https", "tls"
	}
	lines := fmt.Sprintf("The page and the API are at %s://%s\n", web, s.HTTPAddr)
	if s.NATSAddr != nil {
		lines += fmt.Sprintf("Edges publish to %s://%s\nThe data is in %q\n", broker, s.NATSAddr, f.DataDir)
	} else {
		lines += fmt.Sprintf("Sharing the work on %s\n", edge.Redact(f.NATS))
	}
	if s.SemtechAddr != nil {
		lines += fmt.Sprintf("Gateways send to udp://%s\n", s.SemtechAddr)
	}
	f.Log.Print(lines, "Ctrl-C stops.")
}
