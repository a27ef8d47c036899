// Package roster makes of frames what people ask of a mesh: who is there, and what has been said.
package roster

import (
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/recent"
)

const (
	// MaxNodes are kept of each network, so that a flood on one leaves the others. The longest silent goes first.
	MaxNodes = 2500
	// MaxMessages are kept of each network.
	MaxMessages = 1000
	// maxRelays are named for one message.
	maxRelays = 16
)

// The networks. A frame of plain text has none, and is listed under this name.
const (
	meshtasticNetwork = "meshtastic"
	meshcoreNetwork   = "meshcore"
	aprsNetwork       = "aprs"
	lorawanNetwork    = "lorawan"
	plainText         = "text"
)

// Roster serves one goroutine at a time. The zero value is empty.
type Roster struct {
	nodes    map[string]*recent.List[Node] // by network
	messages map[string]*conversation
	frames   int64
}

func of[V any](byNetwork *map[string]*V, network string) *V {
	if *byNetwork == nil {
		*byNetwork = map[string]*V{}
	}
	if (*byNetwork)[network] == nil {
		(*byNetwork)[network] = new(V)
	}
	return (*byNetwork)[network]
}

// Add takes frames in the order in which they were heard.
func (r *Roster) Add(f *api.Frame) {
	r.frames++
	switch {
	case f.APRS != nil:
		r.addAPRS(f)
	case f.MeshCore != nil:
		r.addMeshCore(f)
	case f.Meshtastic != nil:
		r.addMeshtastic(f)
	case f.LoRaWAN != nil:
		r.addLoRaWAN(f)
	case f.Text != "":
		r.said(f, Message{Network: plainText, Text: f.Text}, f.Text, retryWindow, route{})
	}
}
