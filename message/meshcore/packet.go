// Package meshcore reads MeshCore's packets. Numbers are little-endian.
//
//	header │ transport codes 4, on routes 0 and 3 │ path byte │ path, up to 64 │ body, up to 184
//	header: version 2 bits, type 4 bits, route 2 bits
//	path byte: hash size − 1 in 2 bits, hops 6 bits
//
// No sync word marks them, so a packet must have exactly the shape that the firmware gives its type.
package meshcore

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"slices"

	"github.com/dechirp/dechirp/message/geo"
)

const maxPathBytes, maxBodyBytes, maxHashBytes = 64, 184, 3

// Packet is what a payload says. Each type fills the fields that it has, and bytes are in hex.
type Packet struct {
	// Type is request, response, text, ack, advert, group_text, group_data, anonymous_request, path, trace,
	// multipart, control or custom.
	Type string `json:"type"`
	// Route is flood or direct.
	Route string `json:"route"`
	// TransportCodes keep a packet to a region.
	TransportCodes []uint16 `json:"transport_codes,omitempty"`
	// Path has the relays that a flood has passed, or those that a direct packet has yet to pass. Hops counts them.
	Hops int      `json:"hops"`
	Path []string `json:"path,omitempty"`
	// Hash is the same in each relay's copy.
	Hash string `json:"hash"`

	// To and From are the first byte of a node's public key.
	To   string `json:"to,omitempty"`
	From string `json:"from,omitempty"`

	// ChannelHash is in each group packet, and Channel names the one whose key opened it.
	ChannelHash string `json:"channel_hash,omitempty"`
	Channel     string `json:"channel,omitempty"`
	// Sender is only what the text claims.
	Sender string `json:"sender,omitempty"`
	Text   string `json:"text,omitempty"`
	// DataType is the application's number for group data, and Payload has bytes that are not read further.
	DataType *uint16 `json:"data_type,omitempty"`
	Payload  string  `json:"payload,omitempty"`
	// UnixTime is by the sender's clock.
	UnixTime uint32 `json:"unix_time,omitempty"`

	// PublicKey is the sender's, or its first bytes.
	PublicKey string `json:"public_key,omitempty"`
	// Signature is "ok" or "bad". Only an advert with a good one gives a name, a role and a position.
	Signature string `json:"signature,omitempty"`
	Name      string `json:"name,omitempty"`
	// Role is chat, repeater, room, sensor, or a number.
	Role string `json:"role,omitempty"`
	*geo.Position

	// Checksum names the message that an ack is for, and Remaining counts the parts of a multipart that follow.
	Checksum  string `json:"checksum,omitempty"`
	Remaining *int   `json:"remaining,omitempty"`
	// Control is discover_request, discover_response, or a number.
	Control string `json:"control,omitempty"`
	// Tag ties an answer or a trace to its request, and AuthCode is a trace's own.
	Tag      string `json:"tag,omitempty"`
	AuthCode uint32 `json:"auth_code,omitempty"`
	// SNRsDB has what each hop of a trace measured, or the node that answers a search.
	SNRsDB []float64 `json:"path_snr_db,omitempty"`
}

// envelope is a packet in its parts.
type envelope struct {
	kind      uint8
	isDirect  bool
	transport []byte
	pathByte  uint8
	path      []byte
	body      []byte
}

// split takes a payload apart, and reports whether it could be a packet.
func split(payload []byte) (e envelope, ok bool) {
	if len(payload) == 0 || payload[0]>>6 != 0 {
		return e, false
	}
	route, rest := payload[0]&3, payload[1:]
	e.kind, e.isDirect = payload[0]>>2, route >= 2
	if route == 0 || route == 3 {
		at := min(4, len(rest))
		e.transport, rest = rest[:at], rest[at:]
	}
	if len(rest) == 0 {
		return e, false
	}

	e.pathByte, rest = rest[0], rest[1:]
	pathBytes := e.hops() * e.hashBytes()
	if e.hashBytes() > maxHashBytes || pathBytes > maxPathBytes || pathBytes >= len(rest) {
		return e, false
	}
	e.path, e.body = rest[:pathBytes], rest[pathBytes:]
	return e, len(e.body) <= maxBodyBytes
}

// Body returns the firmware's number for a packet's type, and the part of the payload that follows the path, still
// encrypted. The body is nil if the payload can be no packet.
func Body(payload []byte) (packetType int, body []byte) {
	e, ok := split(payload)
	if !ok {
		return 0, nil
	}
	return int(e.kind), e.body
}

func (e envelope) hops() int      { return int(e.pathByte & 63) }
func (e envelope) hashBytes() int { return int(e.pathByte>>6) + 1 }

// hash is the firmware's own, by which it knows a packet again.
func (e envelope) hash() string {
	const hashBytes = 8
	hashed := []byte{e.kind}
	if e.kind == typeTrace { // which may pass a node twice
		hashed = append(hashed, e.pathByte, 0)
	}
	sum := sha256.Sum256(append(hashed, e.body...))
	return hex.EncodeToString(sum[:hashBytes])
}

func hexEach(hashes []byte, size int) (all []string) {
	for hash := range slices.Chunk(hashes, size) {
		all = append(all, hex.EncodeToString(hash))
	}
	return all
}

// Read returns nil unless the payload is a packet. It decrypts with the user's channels and the public one.
func Read(payload []byte, own []Channel) *Packet {
	e, ok := split(payload)
	kind, known := packetTypes[e.kind]
	if !ok || !known {
		return nil
	}

	p := &Packet{Type: kind.name, Route: "flood", Hops: e.hops(), Path: hexEach(e.path, e.hashBytes())}
	if e.isDirect {
		p.Route = "direct"
	}
	for code := range slices.Chunk(e.transport, 2) {
		p.TransportCodes = append(p.TransportCodes, binary.LittleEndian.Uint16(code))
	}
	if !kind.read(p, e) {
		return nil
	}
	if e.kind == typeGroupText || e.kind == typeGroupData {
		p.decrypt(e, own)
	}
	p.Hash = e.hash()
	return p
}

// IsProven reports whether a signature or a channel's MAC shows it to be MeshCore's.
func (p *Packet) IsProven() bool { return p.Signature == "ok" || p.Channel != "" }
