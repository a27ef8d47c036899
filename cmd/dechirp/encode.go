package main

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/textio/text"
)

func init() { commands = append(commands, encodeCommand) }

func encodeCommand() *cobra.Command {
	var spec codec.Spec
	var device []byte
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "encode --codec CODE [FILE]",
		Short: "Turn data into radio payloads that can be recovered",
		Long: `Read a line of hex for each frame's data, and print a line of hex with its radio payload.
DaRe's frames have the counters 1, 2, 3… and the wire format of its authors.`,
		Example: `  echo 00112233445566778899 | dechirp encode --codec redcos:10,4
  dechirp encode --codec dare:1/2,32+ecr:7,4 --device 2a readings.txt`,
		Args: cobra.MaximumNArgs(1),
	}
	cmd.Flags().SortFlags = false
	addCodecFlag(cmd, &spec)
	cobra.CheckErr(cmd.MarkFlagRequired("codec"))
	addFlag(cmd, &device, parseEncodeDevice, "device", "HEX", "", "put this device, of 1 to 8 bytes, and the counter before each DaRe frame, for plain LoRa")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON Lines with payload, and fcnt for DaRe")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		encoder, err := codec.NewEncoder(spec, device)
		if err != nil {
			return usagef("--device: %w", err)
		}
		in, err := openCodecText(cmd, args)
		if err != nil {
			return err
		}
		defer in.close()
		err = in.each(func(line text.Line) error {
			payload, counter, err := encodeLine(encoder, line.Text)
			if err != nil {
				in.skip(line.Number, err)
				return nil
			}
			if !asJSON {
				_, err = fmt.Fprintf(in.out, "%x\n", payload)
				return err
			}
			if !spec.HasDaRe() {
				counter = 0
			}
			return json.NewEncoder(in.out).Encode(struct {
				FCnt    uint32 `json:"fcnt,omitempty"`
				Payload string `json:"payload"`
			}{counter, hex.EncodeToString(payload)})
		}, nil)
		return cmp.Or(err, in.skippedError())
	})
	return cmd
}

func encodeLine(encoder *codec.Encoder, line string) (payload []byte, counter uint32, err error) {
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
