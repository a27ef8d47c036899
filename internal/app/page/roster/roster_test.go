package roster

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/meshcore"
	"github.com/dechirp/dechirp/pipeline"
)

func heardAt(timeS float64, c message.Contents) *api.Frame {
	return &api.Frame{Time: time.Unix(0, int64(timeS*1e9)), Record: pipeline.Record{CRC: chirp.CRCOK, Contents: c}}
}

func parsed[T any](t *testing.T, lines [][]byte) (all []T) {
	t.Helper()
	if err := json.Unmarshal(fmt.Appendf(nil, "[%s]", bytes.Join(lines, []byte(","))), &all); err != nil {
		t.Fatal(err)
	}
	return all
}

func TestTheNeighbourhoodsMessagesComeOnceWithTheirRelays(t *testing.T) {
	var r Roster
	copies, packets := 0, map[string]bool{}
	for _, sent := range neighbourhood.Scene(3, 200).Frames {
		c := message.Read(chirp.Frame{Settings: sent.Settings, CRC: chirp.CRCOK, Payload: sent.Payload}, message.Keys{})
		r.Add(heardAt(sent.TimeS, c))
		if c.Meshtastic != nil && c.Meshtastic.Data != nil && c.Meshtastic.Text != "" {
			copies, packets[string(sent.Payload[:12])] = copies+1, true
		}
	}

	messages, relays := 0, map[string]bool{}
	for _, m := range parsed[Message](t, r.Messages(1000)) {
		for _, relay := range m.Relays {
			relays[relay.Name] = true
		}
		if m.Network == meshtasticNetwork {
			messages, copies = messages+1, copies-m.Heard
		}
	}
	if messages != len(packets) || copies != 0 || fmt.Sprint(relays) != "map[:true Hill repeater:true Ridge router:true Water tower:true]" {
		t.Errorf("%d messages of %d, %d copies left over, relays %v", messages, len(packets), copies, relays)
	}

	networks := map[string]int{}
	for _, n := range parsed[Node](t, r.Nodes(1000)) {
		networks[n.Network]++
		if n.Name == "Trail tracker" && (*n.Hops != 1 || *n.BatteryPercent != 62 || n.LatDeg < 39.13 || n.LatDeg > 39.14) || n.Name == "Boathouse ⛵" && *n.Hops != 0 {
			t.Errorf("got %+v", n)
		}
	}
	if fmt.Sprint(networks) != "map[aprs:2 lorawan:3 meshcore:3 meshtastic:5]" {
		t.Errorf("the nodes are %v", networks)
	}
}

func TestAFloodOnOneNetworkIsBoundedAndLeavesTheOthers(t *testing.T) {
	var r Roster
	r.Add(heardAt(0, message.Contents{MeshCore: &meshcore.Packet{Type: "group_text", Channel: "Public", Text: "kept"}}))
	for i := range 3 * MaxNodes {
		r.Add(heardAt(1, message.Contents{Text: fmt.Sprint(i)}))
		r.Add(heardAt(1, message.Contents{LoRaWAN: &message.LoRaWAN{Type: "confirmed_up", DevAddr: fmt.Sprint(i)}}))
	}
	messages := parsed[Message](t, r.Messages(1e5))
	if len(messages) != MaxMessages+1 || messages[0].Text != "kept" || len(r.Nodes(1e5)) != MaxNodes || r.messages[plainText].byIdentity.Len() != MaxMessages {
		t.Errorf("there are %d messages and %d nodes", len(messages), len(r.Nodes(1e5)))
	}
}

func TestTheSameWordsAfterASilenceAreANewMessage(t *testing.T) {
	var r Roster
	for _, timeS := range []float64{0, 5, 500} {
		r.Add(heardAt(timeS, message.Contents{Text: "ping"}))
	}
	if got := parsed[Message](t, r.Messages(10)); len(got) != 2 || got[0].Heard != 2 {
		t.Errorf("got %+v", got)
	}
}

func TestAnOldAdvertChangesNothing(t *testing.T) {
	var r Roster
	for _, unixTime := range []uint32{20, 10} {
		r.Add(heardAt(0, message.Contents{MeshCore: &meshcore.Packet{Signature: "ok", PublicKey: strings.Repeat("ab", 32), UnixTime: unixTime, Name: fmt.Sprint(unixTime)}}))
	}
	if got := parsed[Node](t, r.Nodes(10)); len(got) != 1 || got[0].Name != "20" {
		t.Errorf("got %+v", got)
	}
}
