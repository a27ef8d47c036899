package meshcore

import (
	"crypto/aes"
	"crypto/ed25519"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/internal/fix"
)

const typeAck, typeGroupText, typeGroupData, typeTrace = 3, 5, 6, 9

const macBytes, keyBytes = 2, ed25519.PublicKeySize

// packetTypes read a body's clear fields, and report whether it has its type's shape.
var packetTypes = map[uint8]struct {
	name string
	read func(*Packet, envelope) bool
}{
	0: {"request", readPrivate}, 1: {"response", readPrivate}, 2: {"text", readPrivate}, typeAck: {"ack", readAck},
	4: {"advert", readAdvert}, typeGroupText: {"group_text", readGroup}, typeGroupData: {"group_data", readGroup},
	7: {"anonymous_request", readAnonymous}, 8: {"path", readPrivate}, typeTrace: {"trace", readTrace},
	10: {"multipart", readMultipart}, 11: {"control", readControl}, 15: {"custom", readCustom},
}

// isSealed reports whether a MAC and whole cipher blocks follow a body's clear bytes.
func isSealed(body []byte, clearBytes int) bool {
	sealed := len(body) - clearBytes - macBytes
	return sealed > 0 && sealed%aes.BlockSize == 0
}

// to │ from │ MAC │ ciphertext
func readPrivate(p *Packet, e envelope) bool {
	if !isSealed(e.body, 2) {
		return false
	}
	p.To, p.From = hex.EncodeToString(e.body[:1]), hex.EncodeToString(e.body[1:2])
	return true
}

// to │ the sender's public key │ MAC │ ciphertext
func readAnonymous(p *Packet, e envelope) bool {
	if !isSealed(e.body, 1+keyBytes) {
		return false
	}
	p.To, p.From, p.PublicKey = hex.EncodeToString(e.body[:1]), hex.EncodeToString(e.body[1:2]), hex.EncodeToString(e.body[1:1+keyBytes])
	return true
}

// channel hash │ MAC │ ciphertext
func readGroup(p *Packet, e envelope) bool {
	p.ChannelHash = hex.EncodeToString(e.body[:1])
	return isSealed(e.body, 1)
}

// checksum 4 │ in newer firmware, 2 bytes that make each attempt differ
func readAck(p *Packet, e envelope) bool {
	if len(e.body) < 4 || len(e.body) > 6 {
		return false
	}
	p.Checksum = hex.EncodeToString(e.body[:4])
	return true
}

// parts still to come 4 bits, type 4 bits │ an ack, the only type that is sent so
func readMultipart(p *Packet, e envelope) bool {
	p.Remaining = new(int(e.body[0] >> 4))
	return e.body[0]&15 == typeAck && readAck(p, envelope{body: e.body[1:]})
}

func roleName(nibble uint8) string {
	if names := []string{"", "chat", "repeater", "room", "sensor"}; int(nibble) < len(names) {
		return names[nibble]
	}
	return strconv.Itoa(int(nibble))
}

// public key │ time 4 │ signature │ flags │ position 8, if flagged │ two features of 2, if flagged │ name, if flagged
func readAdvert(p *Packet, e envelope) bool {
	const (
		signedAt, appAt, maxAppBytes                   = keyBytes + 4, keyBytes + 4 + ed25519.SignatureSize, 32
		hasPosition, hasFeature1, hasFeature2, hasName = 0x10, 0x20, 0x40, 0x80
		stepsPerDeg, lastRole                          = 1e6, 4
	)
	if len(e.body) < appAt {
		return false
	}
	le, key, app := binary.LittleEndian, e.body[:keyBytes], e.body[appAt:]
	p.PublicKey, p.UnixTime, p.Signature = hex.EncodeToString(key), le.Uint32(e.body[keyBytes:]), "ok"
	if !ed25519.Verify(key, slices.Concat(e.body[:signedAt], app), e.body[signedAt:appAt]) {
		p.Signature = "bad"
		return len(app) > 0 && len(app) <= maxAppBytes && app[0]&15 <= lastRole
	}
	if len(app) == 0 {
		return true
	}

	flags, app := app[0], app[1:]
	p.Role = roleName(flags & 15)
	skip := func(flag uint8, bytes int) {
		if flags&flag != 0 {
			app = app[min(bytes, len(app)):]
		}
	}
	if flags&hasPosition != 0 && len(app) >= 8 {
		p.Position = fix.At(float64(int32(le.Uint32(app)))/stepsPerDeg, float64(int32(le.Uint32(app[4:])))/stepsPerDeg)
	}
	skip(hasPosition, 8)
	skip(hasFeature1, 2)
	skip(hasFeature2, 2)
	if flags&hasName != 0 {
		name, _, _ := strings.Cut(string(app), "\x00")
		p.Name = text.Harmless(name)
	}
	return true
}

func snrDB(quarters byte) float64 { return float64(int8(quarters)) / 4 }

func tag(body []byte) string { return fmt.Sprintf("%08x", binary.LittleEndian.Uint32(body)) }

// tag 4 │ auth code 4 │ log2 of the hash size │ the whole route. The path holds each hop's SNR instead.
func readTrace(p *Packet, e envelope) bool {
	const routeAt = 9
	if !e.isDirect || e.hashBytes() != 1 || len(e.body) < routeAt || e.body[routeAt-1] > 3 {
		return false
	}
	route, hashBytes := e.body[routeAt:], 1<<e.body[routeAt-1]
	p.Tag, p.AuthCode, p.Path = tag(e.body), binary.LittleEndian.Uint32(e.body[4:]), hexEach(route, hashBytes)
	for _, quarters := range e.path {
		p.SNRsDB = append(p.SNRsDB, snrDB(quarters))
	}
	return len(route)%hashBytes == 0
}

// a search for nodes  0x80 │ roles wanted │ tag 4 │ since 4, perhaps
// its answer          0x90 and the role │ SNR │ tag 4 │ 8 or 32 bytes of the public key
func readControl(p *Packet, e envelope) bool {
	const request, response = 8, 9
	switch kind, size := e.body[0]>>4, len(e.body); {
	case kind == request && (size == 6 || size == 10):
		p.Control, p.Tag = "discover_request", tag(e.body[2:])
	case kind == response && (size == 6+8 || size == 6+keyBytes):
		p.Control, p.Tag, p.PublicKey = "discover_response", tag(e.body[2:]), hex.EncodeToString(e.body[6:])
		p.Role, p.SNRsDB = roleName(e.body[0]&15), []float64{snrDB(e.body[1])}
	default:
		p.Control, p.Payload = strconv.Itoa(int(kind)), hex.EncodeToString(e.body)
		return e.isDirect && e.hops() == 0
	}
	return true
}

// A custom packet has no shape, so only a short direct route speaks for it.
func readCustom(p *Packet, e envelope) bool {
	const longestLikelyPath = 3
	p.Payload = hex.EncodeToString(e.body)
	return e.isDirect && e.hops() <= longestLikelyPath
}
