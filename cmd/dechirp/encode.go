package main

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/textio/linefilter"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/pipeline"
)

func init() { commands = append(commands, encodeCommand) }

func encodeCommand() *cobra.Command {
	var spec pipeline.Codes
	var device []byte
	var asJSON bool
	var typed [][]byte
	cmd := &cobra.Command{
		Use:   "encode --codec CODE [FILE | HEX…]",
		Short: "Turn data into radio payloads that can be recovered",
		Long: `Print a line of hex with the radio payload for each frame's data. The data are the arguments or --text,
or else lines of hex from a file or standard input.
DaRe's frames have the counters 1, 2, 3… and the wire format of its authors.`,
		Example: `  dechirp encode --codec redcos:10,4 00112233445566778899
  dechirp encode --codec ecr:7,4 --text hello
  dechirp encode --codec dare:1/2,32+ecr:7,4 --device 2a readings.txt`,
	}
	cmd.Flags().SortFlags = false
	addCodecFlag(cmd, &spec, codecUsage)
	cobra.CheckErr(cmd.MarkFlagRequired("codec"))
	addPayloadFlags(cmd, &typed, "data of a frame")
	addFlag(cmd, &device, parseEncodeDevice, "device", "HEX", "", "put this device, of 1 to 8 bytes, and the counter before each DaRe frame, for plain LoRa")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON Lines with payload, and fcnt for DaRe")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		encoder, err := pipeline.NewEncoder(spec, device)
		if errors.Is(err, pipeline.ErrCodes) {
			return usagef("--codec: %w", err)
		} else if err != nil {
			return usagef("--device: %w", err)
		}
		if len(typed) > 0 || len(args) > 1 || len(args) == 1 && !namesFile(args[0]) {
			if err := typedAsInput(cmd, typed, args); err != nil {
				return err
			}
			args = nil
		}
		in, err := linefilter.Open(args, cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		defer in.Close()
		err = in.Each(func(line text.Line) error {
			payload, counter, err := encodeLine(encoder, line.Text)
			if err != nil {
				in.Skip(line.Number, err)
				return nil
			}
			if !asJSON {
				_, err = fmt.Fprintf(in.Out, "%x\n", payload)
				return err
			}
			return json.NewEncoder(in.Out).Encode(struct {
				FCnt    uint32 `json:"fcnt,omitempty"`
				Payload string `json:"payload"`
			}{counter, hex.EncodeToString(payload)})
		}, nil)
		return cmp.Or(err, in.SkippedError())
	})
	return cmd
}

// namesFile takes a file before hex, as a file may be called cafe.
func namesFile(arg string) bool {
	_, statErr := os.Stat(arg)
	_, hexErr := text.ParseHex(arg)
	return arg == "-" || statErr == nil || hexErr != nil
}

// typedAsInput gives the command a line for each payload of the flags and the arguments.
func typedAsInput(cmd *cobra.Command, payloads [][]byte, args []string) error {
	for _, arg := range args {
		payload, err := parse.Payload(arg)
		if err != nil {
			return usagef("%w; a FILE must be the only input", err)
		}
		payloads = append(payloads, payload)
	}
	lines := ""
	for _, payload := range payloads {
		if len(payload) == 0 {
			return usagef("a frame's data cannot be empty")
		}
		lines += fmt.Sprintf("%x\n", payload)
	}
	cmd.SetIn(strings.NewReader(lines))
	return nil
}

func encodeLine(encoder *pipeline.Encoder, line string) (payload []byte, counter uint32, err error) {
	data, err := text.ParseHex(line)
	if err != nil {
		return nil, 0, err
	}
	if len(data) == 0 {
		return nil, 0, errors.New("it has no bytes")
	}
	return encoder.Encode(data)
}

func parseEncodeDevice(typed string) ([]byte, error) {
	device, err := text.ParseHex(typed)
	if err != nil || len(device) == 0 {
		return nil, errors.New("a device is 1 to 8 bytes in hex, like 2a")
	}
	return device, nil
}
