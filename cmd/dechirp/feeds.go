package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/output/kiss"
	"github.com/dechirp/dechirp/internal/app/output/mqtt"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/usage"
)

// feedFlags give frames to other programs.
type feedFlags struct {
	mqtt        mqtt.Options
	kissAddress string

	kiss  *kiss.Server
	feeds []output.Feed
}

func (f *feedFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.mqtt.URL, "mqtt", "", "publish frames to a broker at this `URL`: mqtt[s]://[USER@]HOST[:PORT], with DECHIRP_MQTT_PASSWORD")
	addFlag(cmd, &f.mqtt.Format, asTyped, "mqtt-format", "NAME", "json", "json, or the community's own: meshtastic or meshcore", "json", "meshtastic", "meshcore")
	flags.StringVar(&f.mqtt.Root, "mqtt-root", "", "first levels of the `TOPIC` (default: the URL's path, or dechirp, msh or meshcore/XXX)")
	flags.StringVar(&f.mqtt.ID, "mqtt-id", "", "this gateway's node number or public key in `HEX`, in a community's format (default: from --name)")
	flags.BoolVar(&f.mqtt.Private, "mqtt-private", false, "the broker is private, so also pass on Meshtastic packets whose senders gave no consent")
	addFlag(cmd, &f.kissAddress, parse.ListenAddress, "kiss", "[HOST:]PORT", "", "serve APRS packets as a KISS TNC; the host is loopback unless given")
}

// open connects to the broker and takes KISS clients. Close the feeds even if it fails.
func (f *feedFlags) open(cmd *cobra.Command, name, caPath string, canWait bool) (err error) {
	for _, flag := range []string{"mqtt-format", "mqtt-root", "mqtt-id", "mqtt-private"} {
		if cmd.Flags().Changed(flag) && f.mqtt.URL == "" {
			return usagef("--%s needs --mqtt", flag)
		}
	}
	if o := f.mqtt; o.URL != "" {
		o.Username, o.Password = os.Getenv("DECHIRP_MQTT_USER"), os.Getenv("DECHIRP_MQTT_PASSWORD")
		o.Name, o.CAPath, o.Waits, o.Log = name, caPath, canWait, cmd.ErrOrStderr()
		if err := o.Check(); err != nil {
			return usage.Mark(err)
		}
		publisher, err := mqtt.Dial(o)
		if err != nil {
			return err
		}
		f.feeds = append(f.feeds, publisher)
	}

	if f.kissAddress != "" {
		if f.kiss, err = kiss.Listen(f.kissAddress); err != nil {
			return fmt.Errorf("%w; give --kiss another port", err)
		}
		f.feeds = append(f.feeds, f.kiss)
		fmt.Fprintf(cmd.ErrOrStderr(), "APRS programs can connect to KISS over TCP at %s\n", f.kiss.Addr())
	}
	return nil
}

func (f *feedFlags) close() (err error) {
	for _, feed := range f.feeds {
		err = errors.Join(err, feed.Close())
	}
	return err
}
