package meshtastic

import (
	"encoding/hex"
	"math"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/geo"
	"github.com/dechirp/dechirp/message/internal/fix"
)

// The ports that are understood.
const (
	PortText       = 1
	PortPosition   = 3
	PortNodeInfo   = 4
	PortRouting    = 5
	PortWaypoint   = 8
	PortTelemetry  = 67
	PortTraceroute = 70
	PortNeighbours = 71

	// portAdmin's messages carry channels' keys and nodes' private keys, so their bytes are not shown.
	portAdmin = 6
	maxPort   = 511
)

// Data is what a packet carries. A message fills the fields that it has, and bytes are in hex.
type Data struct {
	// Port is the application's number, such as PortText.
	Port int `json:"port"`
	// Type is text, position, node_info, routing, waypoint, telemetry, traceroute or neighbours.
	// Any other message has its bytes in Payload.
	Type    string `json:"type,omitempty"`
	Payload string `json:"payload,omitempty"`

	// WantResponse marks a request, and RequestID is the packet that an answer or an acknowledgement is for.
	WantResponse bool   `json:"want_response,omitempty"`
	RequestID    uint32 `json:"request_id,omitempty"`
	// ReplyID is the packet that a text replies to. In a Reaction, the text is an emoji.
	ReplyID  uint32 `json:"reply_id,omitempty"`
	Reaction bool   `json:"reaction,omitempty"`
	// OKToMQTT is the sender's consent to a public broker.
	OKToMQTT bool `json:"ok_to_mqtt"`

	Text string `json:"text,omitempty"`
	// UnixTime is by the sender's clock.
	UnixTime uint32 `json:"unix_time,omitempty"`

	// Of a position. A waypoint has a Position too.
	*geo.Position
	SpeedKmH   *uint32  `json:"speed_km_h,omitempty"`
	TrackDeg   *float64 `json:"track_deg,omitempty"`
	Satellites uint32   `json:"satellites,omitempty"`
	// PrecisionBits is how many of each coordinate's 32 bits the sender kept.
	PrecisionBits uint32 `json:"precision_bits,omitempty"`

	// Of node info. Hardware is the firmware's number for the board, and Role a name like client or router.
	LongName  string `json:"long_name,omitempty"`
	ShortName string `json:"short_name,omitempty"`
	Hardware  uint32 `json:"hardware,omitempty"`
	Role      string `json:"role,omitempty"`
	PublicKey string `json:"public_key,omitempty"`

	// Error is that of a routing message, like "no_route", or "none" in an acknowledgement.
	Error string `json:"error,omitempty"`

	// Of a waypoint. Expires is a Unix time.
	WaypointID  uint32 `json:"waypoint_id,omitempty"`
	Name        string `json:"name,omitempty"`
	Description string `json:"description,omitempty"`
	Expires     uint32 `json:"expires,omitempty"`

	// Of telemetry, and nil where it was not sent. BatteryPercent is 101 on mains power.
	BatteryPercent    *uint32  `json:"battery_percent,omitempty"`
	VoltageV          *float32 `json:"voltage_v,omitempty"`
	ChannelUsePercent *float32 `json:"channel_use_percent,omitempty"`
	AirtimePercent    *float32 `json:"airtime_percent,omitempty"`
	UptimeS           *uint32  `json:"uptime_s,omitempty"`
	TemperatureC      *float32 `json:"temperature_c,omitempty"`
	HumidityPercent   *float32 `json:"humidity_percent,omitempty"`
	PressureHPa       *float32 `json:"pressure_hpa,omitempty"`

	// Of a traceroute: the nodes passed each way, and each hop's SNR in dB. An SNR is nil where a hop did not tell it.
	Route     []string   `json:"route,omitempty"`
	SNRsDB    []*float64 `json:"route_snr_db,omitempty"`
	RouteBack []string   `json:"route_back,omitempty"`
	SNRsBack  []*float64 `json:"route_back_snr_db,omitempty"`

	// Neighbours are those that the sender reports.
	Neighbours []Neighbour `json:"neighbours,omitempty"`
}

// Neighbour is a node that the sender hears directly, and how well.
type Neighbour struct {
	Node  string  `json:"node"`
	SNRdB float32 `json:"snr_db"`
}

var messageTypes = map[int]struct {
	name string
	read func(*Data, fields)
}{
	PortPosition: {"position", (*Data).readPosition}, PortNodeInfo: {"node_info", (*Data).readNodeInfo},
	PortRouting: {"routing", (*Data).readRouting}, PortWaypoint: {"waypoint", (*Data).readWaypoint},
	PortTelemetry: {"telemetry", (*Data).readTelemetry}, PortTraceroute: {"traceroute", (*Data).readTraceroute},
	PortNeighbours: {"neighbours", (*Data).readNeighbours},
}

// isData is all that tells the right key from a wrong one with the same hash, so it is strict: the port comes
// first, and the fields that we know have their own types. A few numbers are left for fields to come.
func isData(m fields) bool {
	const lastFuture = 15
	varint, fixed, bytes := protowire.VarintType, protowire.Fixed32Type, protowire.BytesType
	kinds := []protowire.Type{1: varint, bytes, varint, fixed, fixed, fixed, fixed, fixed, varint, bytes}
	for _, f := range m {
		if f.number > lastFuture || int(f.number) < len(kinds) && f.kind != kinds[f.number] {
			return false
		}
	}
	return len(m) > 0 && m[0].number == 1 && m.number(1) >= 1 && m.number(1) <= maxPort
}

func readData(plain []byte) *Data {
	m, ok := parseFields(plain)
	if !ok || !isData(m) {
		return nil
	}
	d := &Data{
		Port: int(m.number(1)), WantResponse: m.number(3) != 0, RequestID: m.fixed(6), ReplyID: m.fixed(7),
		Reaction: m.fixed(8) != 0, OKToMQTT: m.number(9)&1 != 0,
	}

	payload := m.bytes(2)
	inner, isMessage := parseFields(payload)
	switch known, isKnown := messageTypes[d.Port]; {
	case d.Port == PortText:
		d.Type, d.Text = "text", text.HarmlessLines(strings.TrimRight(string(payload), "\x00"))
	case isKnown && isMessage:
		d.Type = known.name
		known.read(d, inner)
	case d.Port != portAdmin:
		d.Payload = hex.EncodeToString(payload)
	}
	if d.Port == PortTelemetry && d.VoltageV == nil && d.BatteryPercent == nil && d.UptimeS == nil && d.TemperatureC == nil {
		d.Payload = hex.EncodeToString(payload) // one of the many other kinds
	}
	return d
}

func place(m fields, lat, lon protowire.Number) *geo.Position {
	const stepsPerDeg = 1e7
	return fix.At(float64(int32(m.fixed(lat)))/stepsPerDeg, float64(int32(m.fixed(lon)))/stepsPerDeg)
}

func (d *Data) readPosition(m fields) {
	const trackStepsPerDeg = 1e5
	d.Position, d.UnixTime, d.SpeedKmH = place(m, 1, 2), m.fixed(4), m.optional(15)
	d.Satellites, d.PrecisionBits = uint32(m.number(19)), uint32(m.number(23))
	if altM := m.optional(3); altM != nil && d.Position != nil {
		d.AltM = new(float64(int32(*altM)))
	}
	if track := m.optional(16); track != nil {
		d.TrackDeg = new(float64(*track) / trackStepsPerDeg)
	}
}

var roles = map[uint64]string{
	0: "client", 1: "client_mute", 2: "router", 3: "router_client", 4: "repeater", 5: "tracker", 6: "sensor", 7: "tak",
	8: "client_hidden", 9: "lost_and_found", 10: "tak_tracker", 11: "router_late", 12: "client_base",
}

var routingErrors = map[uint64]string{
	0: "none", 1: "no_route", 2: "got_nak", 3: "timeout", 4: "no_interface", 5: "max_retransmit", 6: "no_channel", 7: "too_large",
	8: "no_response", 9: "duty_cycle_limit", 32: "bad_request", 33: "not_authorized", 34: "pki_failed", 35: "pki_unknown_pubkey",
	36: "admin_bad_session_key", 37: "admin_public_key_unauthorized", 38: "rate_limit_exceeded", 39: "pki_send_fail_public_key",
}

func nameOrNumber(names map[uint64]string, value uint64) string {
	if name, ok := names[value]; ok {
		return name
	}
	return strconv.FormatUint(value, 10)
}

func (d *Data) readNodeInfo(m fields) {
	d.LongName, d.ShortName = text.Harmless(string(m.bytes(2))), text.Harmless(string(m.bytes(3)))
	d.Hardware, d.Role, d.PublicKey = uint32(m.number(5)), nameOrNumber(roles, m.number(7)), hex.EncodeToString(m.bytes(8))
}

func (d *Data) readRouting(m fields) {
	for _, number := range []protowire.Number{1, 2} { // a request for a route, and its answer
		if route, ok := m.message(number); ok {
			d.readTraceroute(route)
			return
		}
	}
	d.Error = nameOrNumber(routingErrors, m.number(3))
}

func (d *Data) readWaypoint(m fields) {
	d.WaypointID, d.Position, d.Expires = uint32(m.number(1)), place(m, 2, 3), uint32(m.number(4))
	d.Name, d.Description = text.Harmless(string(m.bytes(6))), text.HarmlessLines(string(m.bytes(7)))
}

func (d *Data) readTelemetry(m fields) {
	d.UnixTime = m.fixed(1)
	if device, ok := m.message(2); ok {
		d.BatteryPercent, d.VoltageV, d.UptimeS = device.optional(1), device.float(2), device.optional(5)
		d.ChannelUsePercent, d.AirtimePercent = device.float(3), device.float(4)
	}
	if air, ok := m.message(3); ok {
		d.TemperatureC, d.HumidityPercent, d.PressureHPa = air.float(1), air.float(2), air.float(3)
	}
}

func (d *Data) readTraceroute(m fields) {
	d.Route, d.SNRsDB = readRoute(m, 1, 2)
	d.RouteBack, d.SNRsBack = readRoute(m, 3, 4)
}

func readRoute(m fields, nodesField, snrsField protowire.Number) (nodes []string, snrsDB []*float64) {
	const unknownSNR, stepsPerDB = math.MinInt8, 4
	for _, node := range m.list(nodesField, protowire.Fixed32Type) {
		nodes = append(nodes, nodeName(node))
	}
	for _, snr := range m.list(snrsField, protowire.VarintType) {
		var snrDB *float64
		if int32(snr) != unknownSNR {
			snrDB = new(float64(int32(snr)) / stepsPerDB)
		}
		snrsDB = append(snrsDB, snrDB)
	}
	return nodes, snrsDB
}

func (d *Data) readNeighbours(m fields) {
	for _, packed := range m.repeated(4) {
		if one, ok := parseFields(packed); ok {
			n := Neighbour{Node: nodeName(uint32(one.number(1)))}
			if snrDB := one.float(2); snrDB != nil {
				n.SNRdB = *snrDB
			}
			d.Neighbours = append(d.Neighbours, n)
		}
	}
}
