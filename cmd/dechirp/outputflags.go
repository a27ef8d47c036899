package main

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/output/semtech"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/message"
)

const keysUsage = "`FILE` of keys to decrypt with, with lines like: DevAddr NwkSKey AppSKey, meshtastic NAME BASE64, meshcore #NAME, or a share link"

// outputFlags say where frames go.
type outputFlags struct {
	station.Options
	keysPath string
}

func (f *outputFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.JSON, "json", false, "print a line of JSON for each frame")
	flags.BoolVar(&f.ErrorMap, "error-map", false, "add how far each symbol and byte can be trusted")
	addCodecFlag(cmd, &f.Codec, codecUsage+portUsage)
	flags.StringVar(&f.keysPath, "keys", "", keysUsage)
	flags.StringVar(&f.PcapPath, "pcap", "", "`FILE` or pipe for Wireshark; - is standard output")
	flags.StringVar(&f.AnnotatePath, "annotate", "", "SigMF metadata `FILE` to add the frames to")
	flags.StringVar(&f.ForwardURL, "forward", "", "send uplinks to a LoRaWAN network server at this `URL`: udp://HOST:PORT")
	flags.BoolVar(&f.Gateway.All, "forward-all", false, "forward bad frames, downlinks and all others too")
	addFlag(cmd, &f.Gateway.EUI, semtech.ParseEUI, "gateway-id", "EUI", "", "16 hex digits, for --forward (default: from the host's name)")
	flags.BoolVar(&f.Overwrite, "force", false, "overwrite existing files")
}

type nopCloser struct{ io.Writer }

func (nopCloser) Close() error { return nil }

// prepare does all that can fail or wait without touching a file, so that a radio need not be running meanwhile.
func (f *outputFlags) prepare(cmd *cobra.Command, inputPath string) (err error) {
	f.Stdout, f.Log = cmd.OutOrStdout(), cmd.ErrOrStderr()
	if !cmd.Flags().Changed("gateway-id") {
		f.Gateway.EUI = semtech.HostEUI()
	}
	f.AnnotatePath = sigmfMetaPath(f.AnnotatePath)
	if f.Keys, err = readKeys(f.keysPath); err != nil {
		return err
	}
	info, statErr := os.Stat(f.PcapPath)
	switch {
	case f.PcapPath == "-" && (f.JSON || layout.IsTerminal(cmd.OutOrStdout())):
		return usagef("--pcap - needs standard output to itself; pipe it on, as to 'wireshark -k -i -', and leave out --json")
	case f.PcapPath == "-":
		f.Stdout, f.PcapStream = nil, nopCloser{cmd.OutOrStdout()}
	case statErr == nil && info.Mode()&fs.ModeNamedPipe != 0:
		fmt.Fprintf(cmd.ErrOrStderr(), "Waiting for a reader of %q.\n", f.PcapPath)
		f.PcapStream, err = outfile.Create(f.PcapPath, false)
	default:
		err = samplefile.CheckOutput(f.PcapPath, inputPath, f.Overwrite)
	}
	return err
}

// sigmfMetaPath names the metadata of a SigMF pair that is given by its samples or its base name.
func sigmfMetaPath(path string) string {
	base, isData := strings.CutSuffix(path, ".sigmf-data")
	if isData || path != "" && filepath.Ext(path) == "" {
		return base + ".sigmf-meta"
	}
	return path
}

func readKeys(path string) (message.Keys, error) {
	if path == "" {
		return message.Keys{}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return message.Keys{}, err
	}
	defer func() { _ = file.Close() }() // it was only read
	keys, err := message.ReadKeys(file)
	if err != nil {
		return keys, fmt.Errorf("%q: %w", path, err)
	}
	return keys, nil
}
