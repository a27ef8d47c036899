package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/iq"
)

// flagFor has what a user types for each argument that the libraries' errors name.
var flagFor = map[string]string{
	"rateHz": "--rate", "centerHz": "--center", "offsetHz": "--freq or --center", "overwrite": "--force",

	"Options.RateHz": "--rate", "Options.CenterHz": "--center", "Options.Format": "--format", "Info.Format": "--format",
	"Tuning.RateHz": "--rate", "Tuning.CenterHz": "--center or --freq", "Tuning.PPM": "--ppm",
	"Gains.LNAdB": "--lna", "Gains.VGAdB": "--vga", "Gain.DB": "--gain", "List": "'dechirp devices'",
	"Tuning.BiasTee": "--bias-tee", "Settings.Antenna": "--antenna", "Settings.Others": "--setting",

	"Search.Channels": "--freq", "Search.BandwidthsHz": "--bw", "Search.SFs": "--sf",
	"ImplicitHeader.Length": "--length", "ImplicitHeader.HasCRC": "--crc",
	"BandwidthHz": "--bw", "SF": "--sf", "CodingRate": "--cr",
	"Settings.Preamble": "--preamble", "Settings.Implicit": "--implicit", "Settings.SX127x": "--sx127x",

	"Model.RateHz": "--rss-rate", "Model.WidthHz": "--width", "Model.AverageS": "--average", "Model.JitterS": "--jitter",
	"Model.StepDB": "--step", "Model.NoiseDB": "--reading-noise", "Model.FloorDBm": "--noise-floor", "Model.FullScaleDBm": "--full-scale",
	"Trace.RateHz": "--rss-rate", "ReadCSV's rateHz": "--rss-rate", "NewMeter's offsetHz": "--channel-freq and --center", "its frequency": "--channel-freq",

	"Options.Mode": "--mode", "Options.Padding": "--padding", "Options.GapS": "--gap", "Options.Variation": "--variation",
	"Options.Allow": "--sf, --bw, --cr and --crc", "attempts": "--attempts", "Plan": "'dechirp lorabee plan'",

	"Network.Hub": "--hub", "Settings.CycleS": "--cycle", "Settings.MaxSF": "--max-sf", "Settings.ANTRangeM": "--ant-range",
	"Scenario.Duration": "--duration", "NewPlan": "'dechirp mesh plan FILE --json'", "Simulate": "'mesh simulate --save-plan'",

	"Options.ForwardURL": "--forward", "EdgeOptions.Token": "DECHIRP_TOKEN", "EdgeOptions.CAPath": "--tls-ca",
	"Config.DataDir": "--data", "Config.HTTP": "--http", "Config.NATS": "--nats", "Config.NATSListen": "--nats-listen",
	"Config.Semtech": "--semtech", "Config.HistoryMiB": "--history", "Config.Replicas": "--replicas",

	"live.Config.Address": "--web", "mqtt.Options.URL": "--mqtt", "mqtt.Options.Root": "--mqtt-root", "mqtt.Options.Format": "--mqtt-format",
	"mqtt.Options.ID": "--mqtt-id", "mqtt.Options.CAPath": "--tls-ca", "mqtt.Options.Password": "DECHIRP_MQTT_PASSWORD",
}

// withFlags returns an error's message as a user of the command needs it.
func withFlags(err error) string {
	message := argument.Reword(err, func(name string) string { return cmp.Or(flagFor[name], name) })
	if errors.Is(err, iq.ErrUnknownRate) && strings.HasSuffix(message, "with --rate") {
		message += ", as in --rate 2M"
	}
	return message
}
