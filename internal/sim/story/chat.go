package story

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/internal/textio/protobuf"
	"github.com/dechirp/dechirp/message/aprs"
	"github.com/dechirp/dechirp/message/meshtastic"
)

// chat makes the messages of the networks that people write on. Each has a public channel and a private one.
type chat struct {
	dice airsim.Dice
	key  []byte
	// known says that the private channel's key is in the story's file.
	known bool
}

const privateChannel, channelKeyBytes = "Family", 16

func newChat(dice airsim.Dice, known bool) chat {
	return chat{dice, dice.Bytes(channelKeyBytes), known}
}

func (c chat) keyLines() string {
	return fmt.Sprintf("meshtastic %s %s\nmeshcore %[1]s %[3]x\n", privateChannel, base64.StdEncoding.EncodeToString(c.key), c.key)
}

func (c chat) text() string {
	return fmt.Sprint(pick(c.dice, "Hi ", "Test ", "At gate ", "Back in about "), c.dice.IntN(100))
}

// tell notes who can read a frame's content.
func (c chat) tell(f *Sent, isPrivate bool, content string) {
	switch {
	case !isPrivate:
		f.Says = append(f.Says, content)
	case c.known:
		f.Secret = append(f.Secret, content)
	}
}

func (c chat) meshtastic() *Sent {
	const hopStart, firstNode, flagsAt, relayAt = 3, 0x5a17c3e0, 12, 15
	channel, isPrivate := neighbourhood.LongFast, c.dice.IntN(3) == 0
	if isPrivate {
		channel = neighbourhood.MeshtasticChannel{Name: privateChannel, Key: string(c.key)}
	}

	le, from, id, text := binary.LittleEndian, firstNode+c.dice.Uint32N(3), c.dice.Uint32(), c.text()
	header := le.AppendUint32(le.AppendUint32(le.AppendUint32(nil, math.MaxUint32), from), id)
	header = append(header, hopStart<<5|hopStart, 0, 0, byte(from))
	packet := channel.Seal([meshtastic.HeaderBytes]byte(header), protobuf.Message{}.Number(1, meshtastic.PortText).Bytes(2, []byte(text)))

	var after func(hops int) *Sent
	after = func(hops int) *Sent {
		f, node := newSent(Meshtastic, meshtastic.SyncWord, slices.Clone(packet)), fmt.Sprintf("!%08x", from)
		f.Payload[flagsAt] -= byte(hops)
		f.Payload[relayAt] += byte(0x35 * hops)
		f.Says = []string{meshtasticHeader(node, id, hopStart-hops)}
		c.tell(f, isPrivate, content(Meshtastic, node, text))
		f.relayed = func() *Sent { return after(hops + 1) }
		return f
	}
	return after(0)
}

func (c chat) meshCore() *Sent {
	const floodText, someDay = 5<<2 | 1, 1_790_000_000
	key, isPrivate := neighbourhood.MeshCorePublicKey, c.dice.IntN(3) == 0
	if isPrivate {
		key = string(c.key)
	}

	sender, text, relays := pick(c.dice, "Ann", "Bo"), c.text(), c.dice.Bytes(mostRelays)
	body := neighbourhood.SealMeshCore(key, fmt.Appendf(binary.LittleEndian.AppendUint32(nil, someDay+c.dice.Uint32N(1e5)), "\x00%s: %s", sender, text))

	var after func(hops int) *Sent
	after = func(hops int) *Sent {
		f := newSent(MeshCore, privateSyncWord, slices.Concat([]byte{floodText, byte(hops)}, relays[:hops], body))
		// Without its key, only its shape says that a packet is MeshCore's.
		f.mayShow = []string{meshCoreHeader(hops)}
		c.tell(f, isPrivate, content(MeshCore, sender, text))
		f.relayed = func() *Sent { return after(hops + 1) }
		return f
	}
	return after(0)
}

// The call N0CALL is nobody's.
func (c chat) aprs() *Sent {
	ssid, text := 1+c.dice.IntN(3), c.text()
	var after func(hops int) *Sent
	after = func(hops int) *Sent {
		line := fmt.Sprintf("N0CALL-%d>APLRT1%s:>%s", ssid, [mostRelays + 1]string{",WIDE2-2", ",WIDE2-1", ",WIDE2*"}[hops], text)
		f := newSent(APRS, privateSyncWord, []byte(aprs.Prefix+line))
		f.Says = []string{content(APRS, fmt.Sprint("N0CALL-", ssid), line)}
		f.relayed = func() *Sent { return after(hops + 1) }
		return f
	}
	return after(0)
}
