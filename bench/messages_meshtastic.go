package main

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/message/meshtastic"
)

// definitions are Meshtastic's own. They are under the GPL, so they are only read from where the user put them.
// Here fields go by name, and the definitions give their numbers and types.
type definitions struct{ *dynamicpb.Types }

// The npm package holds each file's descriptor in base 64, without its list of imports.
var embeddedDescriptor = regexp.MustCompile(`fileDesc\("([^"]+)"`)

func readDefinitions(path string) (definitions, error) {
	module, err := os.ReadFile(path)
	if err != nil {
		return definitions{}, err
	}
	var set descriptorpb.FileDescriptorSet
	var earlier []string
	for _, found := range embeddedDescriptor.FindAllSubmatch(module, -1) {
		packed, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(string(found[1]), "="))
		if err != nil {
			return definitions{}, err
		}
		file := new(descriptorpb.FileDescriptorProto)
		if err := proto.Unmarshal(packed, file); err != nil {
			return definitions{}, err
		}

		file.Dependency = slices.Clone(earlier)
		set.File, earlier = append(set.File, file), append(earlier, file.GetName())
	}
	files, err := protodesc.NewFiles(&set)
	return definitions{dynamicpb.NewTypes(files)}, err
}

func (d definitions) encode(name string, fields object) ([]byte, error) {
	kind, err := d.FindMessageByName(protoreflect.FullName("meshtastic." + name))
	if err != nil {
		return nil, err
	}
	text, err := json.Marshal(fields)
	if err != nil {
		return nil, err
	}
	message := kind.New().Interface()
	if err := protojson.Unmarshal(text, message); err != nil {
		return nil, err
	}
	return proto.MarshalOptions{Deterministic: true}.Marshal(message)
}

// drawEnum returns the name of any value of an enum.
func (d definitions) drawEnum(dice airsim.Dice, name string) string {
	kind, err := d.FindEnumByName(protoreflect.FullName("meshtastic." + name))
	if err != nil {
		return name // which encode then refuses
	}
	values := kind.Descriptor().Values()
	return string(values.Get(dice.IntN(values.Len())).Name())
}

// meshtasticCase is a message by the definitions' names, and the values that our keys should then have.
type meshtasticCase struct {
	port, name string
	fields     object
	values     map[string]any
}

// readByMeshtasticDefinitions has the definitions encode messages of each kind that we read. The header and the cipher are ours.
func (l *lab) readByMeshtasticDefinitions(dice airsim.Dice, packets int) (readings []reading, _ error) {
	path, err := l.npmFile("@meshtastic/protobufs", "dist/mod.js")
	if err != nil {
		return nil, err
	}
	defined, err := readDefinitions(path)
	if err != nil {
		return nil, err
	}

	for i := range packets {
		c := drawMeshtastic(dice, defined, i)
		text := randomWords(dice, 20)
		payload := []byte(text)
		if c.name == "" {
			c.values["text"] = text
		} else if payload, err = defined.encode(c.name, c.fields); err != nil {
			return nil, err
		}

		request, wants := dice.Uint32(), dice.IntN(2) == 0
		c.values["request_id"], c.values["want_response"] = float64(request), wants
		data, err := defined.encode("Data", object{"portnum": c.port, "payload": payload, "request_id": request, "want_response": wants})
		if err != nil {
			return nil, err
		}

		const threeHops = 3<<5 | 3
		header := [meshtastic.HeaderBytes]byte(append(dice.Bytes(12), threeHops, 0, 0, 0))
		readings = append(readings, reading{neighbourhood.LongFast.Seal(header, data), c.values})
	}
	return readings, nil
}

func drawMeshtastic(d airsim.Dice, defined definitions, number int) meshtasticCase {
	whole := func(low, high int) float64 { return float64(low + d.IntN(high-low)) }
	quarters := func(low, high int) float64 { return whole(4*low, 4*high) / 4 } // exact in a float32
	lat, lon, unixTime, node := whole(-90e7, 90e7), whole(-180e7, 180e7), float64(d.Uint32()), d.Uint32()
	words, more, nodeName := randomWords(d, 4), randomWords(d, 1), fmt.Sprintf("!%08x", node)

	switch number % 9 {
	case 1:
		altitude, speed, track, satellites, bits := whole(-400, 9000), whole(0, 300), whole(0, 360e5), whole(0, 30), whole(0, 33)
		return meshtasticCase{"POSITION_APP", "Position",
			object{"latitude_i": lat, "longitude_i": lon, "altitude": altitude, "time": unixTime, "ground_speed": speed, "ground_track": track, "sats_in_view": satellites, "precision_bits": bits},
			object{"lat_deg": lat / 1e7, "lon_deg": lon / 1e7, "alt_m": altitude, "unix_time": unixTime, "speed_km_h": speed, "track_deg": track / 1e5, "satellites": satellites, "precision_bits": bits}}
	case 2:
		role, hardware, key := defined.drawEnum(d, "Config.DeviceConfig.Role"), whole(0, 100), d.Bytes(32)
		return meshtasticCase{"NODEINFO_APP", "User",
			object{"id": nodeName, "long_name": words, "short_name": more, "hw_model": hardware, "role": role, "public_key": key},
			object{"long_name": words, "short_name": more, "hardware": hardware, "role": strings.ToLower(role), "public_key": hex.EncodeToString(key)}}
	case 3:
		reason := defined.drawEnum(d, "Routing.Error")
		return meshtasticCase{"ROUTING_APP", "Routing", object{"error_reason": reason}, object{"error": strings.ToLower(reason)}}
	case 4:
		return meshtasticCase{"WAYPOINT_APP", "Waypoint",
			object{"id": node, "latitude_i": lat, "longitude_i": lon, "expire": unixTime, "name": more, "description": words},
			object{"waypoint_id": float64(node), "lat_deg": lat / 1e7, "lon_deg": lon / 1e7, "expires": unixTime, "name": more, "description": words}}
	case 5:
		battery, volts, use, airtime, uptime := whole(0, 102), quarters(3, 5), quarters(0, 100), quarters(0, 10), whole(0, 1e8)
		return meshtasticCase{"TELEMETRY_APP", "Telemetry",
			object{"time": unixTime, "device_metrics": object{"battery_level": battery, "voltage": volts, "channel_utilization": use, "air_util_tx": airtime, "uptime_seconds": uptime}},
			object{"unix_time": unixTime, "battery_percent": battery, "voltage_v": volts, "channel_use_percent": use, "airtime_percent": airtime, "uptime_s": uptime}}
	case 6:
		celsius, humidity, pressure := quarters(-40, 50), quarters(0, 100), quarters(800, 1100)
		return meshtasticCase{"TELEMETRY_APP", "Telemetry",
			object{"environment_metrics": object{"temperature": celsius, "relative_humidity": humidity, "barometric_pressure": pressure}},
			object{"temperature_c": celsius, "humidity_percent": humidity, "pressure_hpa": pressure}}
	case 7:
		there, back := quarters(-20, 15), quarters(-20, 15)
		return meshtasticCase{"TRACEROUTE_APP", "RouteDiscovery",
			object{"route": []uint32{node, 1}, "snr_towards": []float64{4 * there, 4 * back}, "route_back": []uint32{node}, "snr_back": []float64{4 * back}},
			object{"route": []any{nodeName, "!00000001"}, "route_snr_db": []any{there, back}, "route_back": []any{nodeName}, "route_back_snr_db": []any{back}}}
	case 8:
		snrDB := quarters(-20, 15)
		return meshtasticCase{"NEIGHBORINFO_APP", "NeighborInfo",
			object{"node_id": 1, "neighbors": []object{{"node_id": 2}, {"node_id": node, "snr": snrDB}}},
			object{"neighbours.0.node": "!00000002", "neighbours.1.node": nodeName, "neighbours.1.snr_db": snrDB}}
	}
	return meshtasticCase{port: "TEXT_MESSAGE_APP", values: object{}}
}
