package roster

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/message/meshtastic"
)

// route is how a copy came. With no hops known, nothing is.
type route struct {
	hops *int
	// relay is as much as the packet tells of the last one.
	relay string
}

func (r *Roster) addMeshtastic(f *api.Frame) {
	p := f.Meshtastic
	if f.CRC != chirp.CRCOK {
		return
	}
	var came route
	if hops, known := p.Hops(); known {
		came.hops = &hops
	}
	if p.Relay != 0 && (came.hops == nil || *came.hops > 0) {
		came.relay = fmt.Sprintf("%02x", p.Relay)
	}
	n := r.heard(f, meshtasticNetwork, p.From, fmt.Sprint(p.ID), came)
	if n.ViaMQTT = p.ViaMQTT; p.Data == nil {
		return
	}

	switch p.Port {
	case meshtastic.PortText:
		m := Message{Network: meshtasticNetwork, Channel: p.Channel, From: p.From, Text: p.Text}
		if p.To != meshtastic.Everyone {
			m.To = p.To
		}
		r.said(f, m, fmt.Sprint(p.From, p.ID, p.Text), keptWindow, came)
	case meshtastic.PortPosition:
		n.Position = cmp.Or(p.Position, n.Position)
	case meshtastic.PortNodeInfo:
		n.Name, n.ShortName, n.Role = cmp.Or(p.LongName, n.Name), cmp.Or(p.ShortName, n.ShortName), cmp.Or(p.Role, n.Role)
	case meshtastic.PortTelemetry:
		n.BatteryPercent, n.VoltageV = cmp.Or(p.BatteryPercent, n.BatteryPercent), cmp.Or(p.VoltageV, n.VoltageV)
	}
}

func (r *Roster) addMeshCore(f *api.Frame) {
	p := f.MeshCore
	var came route
	if p.Route == "flood" || p.Hops == 0 && p.Type == "advert" { // a direct packet's path is what lies ahead
		came.hops = &p.Hops
		if len(p.Path) > 0 {
			came.relay = p.Path[len(p.Path)-1]
		}
	}

	switch {
	case p.Signature == "ok":
		n := r.heard(f, meshcoreNetwork, p.PublicKey, p.Hash, came)
		if p.UnixTime >= n.advertTime { // anyone can send an old advert again
			n.Name, n.Role, n.Position, n.advertTime = p.Name, p.Role, p.Position, p.UnixTime
		}
	case p.Type == "group_text" && p.Channel != "":
		r.said(f, Message{Network: meshcoreNetwork, Channel: p.Channel, Name: p.Sender, Text: p.Text}, p.Hash, keptWindow, came)
	}
}

func (r *Roster) addAPRS(f *api.Frame) {
	p := f.APRS
	var came route
	hops := 0
	for _, relay := range p.Relays() {
		// An alias such as WIDE1 is used up by the relay whose call stands before it, if one does.
		if !strings.HasPrefix(relay, "WIDE") || hops == 0 {
			came.relay, hops = relay, hops+1
		}
	}
	came.hops = &hops

	_, information, _ := strings.Cut(p.TNC2, ":")
	n := r.heard(f, aprsNetwork, p.Source, information, came)
	if p.Object != "" {
		n = r.heard(f, aprsNetwork, p.Source+" "+p.Object, information, came)
		n.Name, n.Role = p.Object, "object"
	}
	n.Position = cmp.Or(p.Position, n.Position)
	if p.Text != "" {
		r.said(f, Message{Network: aprsNetwork, From: p.Source, To: p.To, Text: p.Text}, p.Source+" "+information, retryWindow, came)
	}
}

// addLoRaWAN needs no keys. A downlink names a device too, but shows only that a gateway is near.
func (r *Roster) addLoRaWAN(f *api.Frame) {
	l := f.LoRaWAN
	if f.CRC != chirp.CRCOK || l.Type != "join_request" && !strings.HasSuffix(l.Type, "_up") {
		return
	}
	n := r.heard(f, lorawanNetwork, cmp.Or(l.DevAddr, l.DevEUI), f.ID, route{})
	if n.FCnt = l.FCnt; l.DevEUI != "" {
		n.Role = "joining"
	}
}
