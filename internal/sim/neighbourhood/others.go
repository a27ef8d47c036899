package neighbourhood

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/message/aprs"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/replay"
)

const privateSyncWord = 0x12

type meshcoreNode struct {
	name string
	role byte
	place
	snrDB float64
}

func (n meshcoreNode) key() ed25519.PrivateKey {
	seed := sha256.Sum256([]byte(n.name))
	return ed25519.NewKeyFromSeed(seed[:])
}

func (n meshcoreNode) publicKey() []byte { return n.key()[ed25519.SeedSize:] }

func (n meshcoreNode) advert(unixTime uint32) []byte {
	const hasPosition, hasName = 0x10, 0x80
	le := binary.LittleEndian
	latDeg, lonDeg := n.degrees()
	app := append(le.AppendUint32(le.AppendUint32([]byte{n.role | hasPosition | hasName}, uint32(int32(latDeg*1e6))), uint32(int32(lonDeg*1e6))), n.name...)
	head := le.AppendUint32(n.publicKey(), unixTime)
	return slices.Concat(head, ed25519.Sign(n.key(), slices.Concat(head, app)), app)
}

func meshcoreFrames(seed uint64, durationS float64) []replay.Transmission {
	const (
		chat, repeater                    = 1, 2
		floodAdvert, floodText, directAck = 4<<2 | 1, 5<<2 | 1, 3<<2 | 2
		someDay                           = 1_790_000_000
	)
	hill := meshcoreNode{"Hill repeater", repeater, place{2600, 4300}, 5}
	nodes := []meshcoreNode{hill, {"Kayak", chat, place{-900, 1200}, -3}, {"Cabin 🌲", chat, place{3300, -3600}, -7}}
	texts := []string{"Is the hill repeater back?", "Yes, since noon", "Paddling over now", "Kettle is on", "Good signal down here"}

	c := newChannel(seed, meshcoreHz, 7, 62.5e3, privateSyncWord, 32)
	flood := func(from meshcoreNode, header byte, body []byte) {
		if c.send(slices.Concat([]byte{header, 0}, body), from.snrDB); from != hill {
			c.send(slices.Concat([]byte{header, 1}, hill.publicKey()[:1], body), hill.snrDB)
		}
		c.pause(0.3, 1.5)
	}
	for turn := 0; c.freeS < durationS; turn++ {
		n, unixTime := nodes[turn%len(nodes)], someDay+3600*uint32(seed%10_000)+uint32(c.freeS)
		if turn%15 < len(nodes) {
			flood(n, floodAdvert, n.advert(unixTime))
		}
		if n == hill {
			c.send(append([]byte{directAck, 0}, c.Bytes(4)...), n.snrDB)
			c.pause(0, float64(min(turn, 12)))
			continue
		}
		said := fmt.Appendf(binary.LittleEndian.AppendUint32(nil, unixTime), "\x00%s: %s", n.name, texts[(turn-turn/len(nodes)-1)%len(texts)])
		flood(n, floodText, SealMeshCore(MeshCorePublicKey, said))
	}
	return c.frames
}

func plainPosition(p place, symbol byte) string {
	lat, lon := p.degrees()
	return fmt.Sprintf("!%02.0f%05.2fN/%03.0f%05.2fW%c", math.Floor(lat), 60*math.Mod(lat, 1), math.Floor(-lon), 60*math.Mod(-lon, 1), symbol)
}

func compressedPosition(p place, symbol byte) string {
	base91 := func(x float64) string {
		n := int(x)
		return string([]byte{byte(33 + n/(91*91*91)), byte(33 + n/(91*91)%91), byte(33 + n/91%91), byte(33 + n%91)})
	}
	lat, lon := p.degrees()
	return fmt.Sprintf("!/%s%s%c  !", base91(380926*(90-lat)), base91(190463*(180+lon)), symbol)
}

// The call N0CALL is nobody's.
func aprsFrames(seed uint64, durationS float64) []replay.Transmission {
	c := newChannel(seed, aprsHz, 12, 125e3, privateSyncWord, 8)
	for turn := 0; c.freeS < durationS; turn++ {
		angle := float64(seed%100) + c.freeS/200
		line, snrDB := "N0CALL-9>APLRT1,WIDE1-1:"+compressedPosition(place{5500 * math.Cos(angle), 5500 * math.Sin(angle)}, '>'), -12.0
		switch turn % 4 {
		case 1:
			line, snrDB = fmt.Sprintf("N0CALL-9>APLRT1,N0CALL-10*::N0CALL-10:Home in %d minutes{%d", 5+c.IntN(40), turn), -2
		case 2:
			line, snrDB = "N0CALL-10>APLRG1:"+plainPosition(place{-4600, -1800}, '#')+"LoRa digipeater", -2
		}
		c.send([]byte(aprs.Prefix+line), snrDB)
		c.pause(1, 2+float64(min(turn, 10)))
	}
	return c.frames
}

// loRaWANFrames are under keys that nobody has, so their data and MICs are random.
func loRaWANFrames(seed uint64, durationS float64) (frames []replay.Transmission) {
	const unconfirmedUp, port = 0x40, 2
	for i, device := range []struct {
		address uint32
		sf      int
		snrDB   float64
	}{{0x260c41a7, 7, 4}, {0x260c9e02, 9, -11}, {0x00a1f35c, 7, -12}} {
		c := newChannel(seed, firstLoRaWANHz+loRaWANStepHz*float64(i), device.sf, 125e3, lorawan.SyncWord, 8)
		for fcnt := uint16(100 * seed); c.freeS < durationS; fcnt++ {
			c.pause(1, 9)
			header := binary.LittleEndian.AppendUint16(append(binary.LittleEndian.AppendUint32([]byte{unconfirmedUp}, device.address), 0), fcnt)
			c.send(slices.Concat(header, []byte{port}, c.Bytes(11+4)), device.snrDB)
		}
		frames = append(frames, c.frames...)
	}
	return frames
}
