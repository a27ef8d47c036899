package mqtt

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/textio/protobuf"
	"github.com/dechirp/dechirp/message/meshcore"
	"github.com/dechirp/dechirp/message/meshtastic"
)

type publication struct {
	topic string
	body  []byte
	// withheld marks a packet that is kept back for its sender's sake.
	withheld bool
}

// format gives no topic for a frame that is not to be published.
type format func(output.Heard) publication

func jsonFormat(topic string) format {
	return func(h output.Heard) publication {
		switch {
		case h.DataOnly:
			h.JSON, _ = json.Marshal(h.Record.Data) // plain values
			return publication{topic: strings.TrimSuffix(topic, "frames") + "data", body: h.JSON}
		case h.JSON == nil:
			h.JSON, _ = json.Marshal(h.Record)
		}
		return publication{topic: topic, body: h.JSON}
	}
}

// heardAt is now for a recording, whose frames have no date.
func heardAt(h output.Heard) time.Time {
	if !h.Dated {
		return time.Now().UTC()
	}
	return h.Time.UTC()
}

// meshtasticFormat does as a node that is a gateway: it sends the ciphertext on, and nothing that came by MQTT.
func meshtasticFormat(root, gatewayID string, private bool) format {
	return func(h output.Heard) publication {
		p := h.Record.Meshtastic
		if p == nil || h.CRC != chirp.CRCOK || p.ViaMQTT {
			return publication{}
		}
		if !private && (p.Data == nil || !p.OKToMQTT) {
			return publication{withheld: true}
		}

		channel := p.Channel
		if p.IsDirect() {
			channel = "PKI"
		} else if channel == "" {
			channel = fmt.Sprintf("hash-%02x", p.ChannelHash)
		}
		envelope := protobuf.Message{}.Bytes(1, meshPacket(h, p)).Bytes(2, []byte(channel)).Bytes(3, []byte(gatewayID))
		return publication{topic: root + "/2/e/" + level(channel) + "/" + gatewayID, body: envelope}
	}
}

func meshPacket(h output.Heard, p *meshtastic.Packet) (b protobuf.Message) {
	number := func(field protowire.Number, value int) {
		if value != 0 {
			b = b.Number(field, uint64(value))
		}
	}
	flag := func(field protowire.Number, isSet bool) { number(field, int(protowire.EncodeBool(isSet))) }

	b = b.Fixed(1, binary.LittleEndian.Uint32(h.Payload[4:])) // from
	b = b.Fixed(2, binary.LittleEndian.Uint32(h.Payload))     // to
	number(3, int(p.ChannelHash))
	b = b.Bytes(5, h.Payload[meshtastic.HeaderBytes:])
	b = b.Fixed(6, p.ID)
	b = b.Fixed(7, uint32(heardAt(h).Unix()))
	b = b.Float(8, h.Record.SNRdB)
	number(9, p.HopLimit)
	flag(10, p.WantAck)
	number(12, h.RSSIdBm())
	number(15, p.HopStart)
	flag(17, p.IsDirect())
	number(18, int(p.NextHop))
	number(19, int(p.Relay))
	return b
}

// meshcoreFormat is that of an observer, in which every value is a string.
func meshcoreFormat(root, name, publicKey string) format {
	return func(h output.Heard) publication {
		p := h.Record.MeshCore
		if p == nil || h.CRC != chirp.CRCOK {
			return publication{}
		}
		packetType, body := meshcore.Body(h.Payload)
		at := heardAt(h)
		fields := map[string]string{
			"origin": name, "origin_id": publicKey, "type": "PACKET", "direction": "rx",
			"timestamp": at.Format("2006-01-02T15:04:05.000000-07:00"), "time": at.Format(time.TimeOnly), "date": at.Format("2/1/2006"),
			"len": strconv.Itoa(len(h.Payload)), "packet_type": strconv.Itoa(packetType), "route": "F", "payload_len": strconv.Itoa(len(body)),
			"raw": fmt.Sprintf("%X", h.Payload), "hash": strings.ToUpper(p.Hash),
			"SNR": strconv.Itoa(int(math.Round(h.SNRdB))), "RSSI": strconv.Itoa(h.RSSIdBm()), "duration": strconv.Itoa(int(1000 * h.DurationS)),
		}
		if p.Route == "direct" {
			fields["route"] = "D"
			if p.From != "" {
				fields["path"] = strings.ToUpper(p.From + " -> " + p.To)
			}
		}
		packed, _ := json.Marshal(fields) // only strings
		return publication{topic: root + "/" + publicKey + "/packets", body: packed}
	}
}
