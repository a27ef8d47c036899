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

// Packet has keys that are promised to users. A type fills those that it has.
type Packet struct {
	Type           string   `json:"type"`
	Route          string   `json:"route"`
	TransportCodes []uint16 `json:"transport_codes,omitempty"`
	// Path has the relays that a flood has passed, or those that a direct packet has yet to pass. Hops counts them.
	Hops int      `json:"hops"`
	Path []string `json:"path,omitempty"`
	// Hash is the same in each relay's copy.
	Hash string `json:"hash"`

	// To and From are the first byte of a node's public key.
	To   string `json:"to,omitempty"`
	From string `json:"from,omitempty"`

	ChannelHash string `json:"channel_hash,omitempty"`
	Channel     string `json:"channel,omitempty"`
	// Sender is only what the text claims.
	Sender   string  `json:"sender,omitempty"`
	Text     string  `json:"text,omitempty"`
	DataType *uint16 `json:"data_type,omitempty"`
	Payload  string  `json:"payload,omitempty"`
	// UnixTime is by the sender's clock.
	UnixTime uint32 `json:"unix_time,omitempty"`

	PublicKey string `json:"public_key,omitempty"`
	// Signature is "ok" or "bad". Only an advert with a good one gives a name, a role and a position.
	Signature string `json:"signature,omitempty"`
	Name      string `json:"name,omitempty"`
	Role      string `json:"role,omitempty"`
	*geo.Position

	Checksum  string    `json:"checksum,omitempty"`
	Remaining *int      `json:"remaining,omitempty"`
	Control   string    `json:"control,omitempty"`
	Tag       string    `json:"tag,omitempty"`
	AuthCode  uint32    `json:"auth_code,omitempty"`
	SNRsDB    []float64 `json:"path_snr_db,omitempty"`
}

// Envelope is a packet in its parts.
type Envelope struct {
	Type      uint8
	IsDirect  bool
	transport []byte
	pathByte  uint8
	path      []byte
	Body      []byte
}

// Open splits a payload, and reports whether it could be a packet.
func Open(payload []byte) (e Envelope, ok bool) {
	if len(payload) == 0 || payload[0]>>6 != 0 {
		return e, false
	}
	route, rest := payload[0]&3, payload[1:]
	e.Type, e.IsDirect = payload[0]>>2, route >= 2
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
	e.path, e.Body = rest[:pathBytes], rest[pathBytes:]
	return e, len(e.Body) <= maxBodyBytes
}

func (e Envelope) hops() int      { return int(e.pathByte & 63) }
func (e Envelope) hashBytes() int { return int(e.pathByte>>6) + 1 }

// hash is the firmware's own, by which it knows a packet again.
func (e Envelope) hash() string {
	const hashBytes = 8
	hashed := []byte{e.Type}
	if e.Type == typeTrace { // which may pass a node twice
		hashed = append(hashed, e.pathByte, 0)
	}
	sum := sha256.Sum256(append(hashed, e.Body...))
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
	e, ok := Open(payload)
	kind, known := packetTypes[e.Type]
	if !ok || !known {
		return nil
	}

	p := &Packet{Type: kind.name, Route: "flood", Hops: e.hops(), Path: hexEach(e.path, e.hashBytes())}
	if e.IsDirect {
		p.Route = "direct"
	}
	for code := range slices.Chunk(e.transport, 2) {
		p.TransportCodes = append(p.TransportCodes, binary.LittleEndian.Uint16(code))
	}
	if !kind.read(p, e) {
		return nil
	}
	if e.Type == typeGroupText || e.Type == typeGroupData {
		p.decrypt(e, own)
	}
	p.Hash = e.hash()
	return p
}

// IsProven reports whether a signature or a channel's MAC shows it to be MeshCore's.
func (p *Packet) IsProven() bool { return p.Signature == "ok" || p.Channel != "" }
