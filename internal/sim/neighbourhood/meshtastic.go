package neighbourhood

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/dechirp/dechirp/internal/textio/protobuf"
	"github.com/dechirp/dechirp/message/meshtastic"
	"github.com/dechirp/dechirp/replay"
)

type message = protobuf.Message

func tenths(value float64) float64 { return math.Round(10*value) / 10 }

func withPlace(m message, lat, lon protowire.Number, p place) message {
	latDeg, lonDeg := p.degrees()
	return m.Fixed(lat, uint32(int32(latDeg*1e7))).Fixed(lon, uint32(int32(lonDeg*1e7)))
}

type meshtasticNode struct {
	number      uint32
	name, short string
	place
	snrDB    float64
	isRouter bool
	// isFar nodes are heard only through a router.
	isFar bool
}

var meshtasticNodes = []meshtasticNode{
	{number: 0x5a17c3e4, name: "Ridge router", short: "RDGE", place: place{-3400, 2600}, snrDB: 7, isRouter: true},
	{number: 0x9c02b771, name: "Boathouse ⛵", short: "BOAT", place: place{1100, -700}, snrDB: 2},
	{number: 0x31f8d02a, name: "Trail tracker", short: "TRAK", place: place{-6100, 4800}, isFar: true},
	{number: 0x7be4419d, name: "Water tower", short: "TOWR", place: place{4200, 1500}, snrDB: -6, isRouter: true},
	{number: 0x0d66a858, name: "Garden weather", short: "WX", place: place{-1500, -2900}, snrDB: -14},
}

var meshtasticTexts = []string{
	"Good morning! Anyone on the mesh?", "Loud and clear from the trail 👋", "New antenna is up on the tower", "Rain in about ten minutes ☔",
	"Testing from the north shore", "Three hops, not bad", "The lake is like glass today",
}

type meshtasticMesh struct {
	*channel
	public, private MeshtasticChannel
}

func meshtasticFrames(seed uint64, durationS float64) []replay.Transmission {
	m := meshtasticMesh{channel: newChannel(seed, meshtasticHz, 11, 250e3, meshtastic.SyncWord, 16)}
	m.public, m.private = LongFast, MeshtasticChannel{"Family", string(m.Bytes(32))}
	for turn := 0; m.freeS < durationS; turn++ {
		round, n := turn/len(meshtasticNodes), meshtasticNodes[turn%len(meshtasticNodes)]
		if round%3 == 0 {
			m.flood(n, m.public, meshtastic.PortNodeInfo, nodeInfo(n))
			m.flood(n, m.public, meshtastic.PortPosition, withPlace(nil, 1, 2, n.place).Number(3, uint64(1900+m.IntN(300))))
		} else {
			m.chore(n, turn)
		}
		if round%3 != 0 || !n.isRouter {
			m.flood(n, m.public, meshtastic.PortText, []byte(meshtasticTexts[(turn+int(seed%7))%len(meshtasticTexts)]))
		}
		m.pause(0, 0.3*float64(min(round, 10)))
	}
	return m.frames
}

func nodeInfo(n meshtasticNode) message {
	const router = 2
	info := message{}.Bytes(1, fmt.Appendf(nil, "!%08x", n.number)).Bytes(2, []byte(n.name)).Bytes(3, []byte(n.short))
	if n.isRouter {
		return info.Number(7, router)
	}
	return info
}

// chore sends the node's battery, and now and then one of the rarer messages.
func (m meshtasticMesh) chore(n meshtasticNode, turn int) {
	battery := 40 + uint64(n.number%60)
	m.flood(n, m.public, meshtastic.PortTelemetry, message{}.Bytes(2, message{}.Number(1, battery).Float(2, tenths(3.3+0.009*float64(battery))).Float(3, tenths(m.Between(5, 25)))))

	ridge, tower := meshtasticNodes[0], meshtasticNodes[3]
	switch turn % 7 {
	case 0:
		m.flood(n, m.public, meshtastic.PortTelemetry, message{}.Bytes(3, message{}.Float(1, tenths(m.Between(8, 14))).Float(2, tenths(m.Between(50, 70))).Float(3, 806)))
	case 1:
		m.flood(n, m.public, meshtastic.PortWaypoint, withPlace(message{}.Number(1, 7), 2, 3, place{300, 900}).Bytes(6, []byte("Buoy")))
	case 2:
		m.flood(n, m.public, meshtastic.PortNeighbours, message{}.Number(1, uint64(n.number)).Bytes(4, message{}.Number(1, uint64(tower.number)).Float(2, 4.5)))
	case 3:
		m.flood(n, m.public, meshtastic.PortTraceroute, message{}.Bytes(1, binary.LittleEndian.AppendUint32(nil, ridge.number)).Bytes(2, []byte{22}))
	case 4:
		m.flood(n, m.public, meshtastic.PortRouting, message{}.Number(3, 0))
	case 5:
		m.flood(n, m.private, meshtastic.PortText, []byte("Only the family reads this"))
	}
}

// flood sends a packet, and each relay's copy of it. Texts are relayed most, to leave the air some room.
func (m meshtasticMesh) flood(from meshtasticNode, on MeshtasticChannel, port uint64, payload []byte) {
	const hopStart, okToMQTT = 3, 1
	le := binary.LittleEndian
	header := le.AppendUint32(le.AppendUint32(le.AppendUint32(nil, math.MaxUint32), from.number), m.Uint32())
	header = append(header, hopStart<<5|hopStart, 0, 0, byte(from.number))
	packet := on.Seal([meshtastic.HeaderBytes]byte(header), message{}.Number(1, port).Bytes(2, payload).Number(9, okToMQTT))
	if !from.isFar {
		m.send(packet, from.snrDB)
	}

	heard := !from.isFar
	for _, relay := range meshtasticNodes {
		if relay.isRouter && relay != from && (!heard || port == meshtastic.PortText && m.IntN(3) > 0) {
			packet, heard = slices.Clone(packet), true
			packet[12], packet[15] = packet[12]-1, byte(relay.number)
			m.send(packet, relay.snrDB)
		}
	}
}
