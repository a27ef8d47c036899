// Package rtlwire is the protocol of rtl_tcp. The server sends a greeting, and then bare uint8 samples.
// The client sends commands, which get no reply. Numbers are big-endian.
//
//	greeting  "RTL0" │ tuner type 4 │ number of gains 4
//	command   code 1 │ value 4
package rtlwire

import (
	"net"
	"strings"
)

// The greeting.
const (
	Magic         = "RTL0"
	GreetingBytes = 12
)

// Command is a setting, laid out as on the wire.
type Command struct {
	Code  uint8
	Value uint32
}

// The codes of commands. A gain is in tenths of a dB.
const (
	SetCenter   = 1
	SetRate     = 2
	SetGainMode = 3
	SetGain     = 4
	SetPPM      = 5
	SetAGC      = 8
	SetBiasTee  = 14
)

// Address completes a host, a port or both with loopback and port 1234.
func Address(typed string) string {
	host, port, err := net.SplitHostPort(typed)
	switch {
	case err == nil:
	case typed != "" && strings.Trim(typed, "0123456789") == "":
		port = typed
	default:
		host, port = strings.Trim(typed, "[]"), "1234"
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port)
}
