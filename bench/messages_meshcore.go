package main

import (
	"crypto/ed25519"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
)

// npmFile returns the path of a file of a package that was installed under --npm.
func (l *lab) npmFile(name, file string) (string, error) {
	path := filepath.Join(l.npmDir, "node_modules", name, file)
	if _, err := os.Stat(path); err != nil {
		return "", fmt.Errorf("%s is %w under --npm", name, errNotInstalled)
	}
	return path, nil
}

// readByMeshCoreDecoder draws adverts, channel texts, direct texts and acks on every kind of route.
func (l *lab) readByMeshCoreDecoder(dice airsim.Dice, packets int) (readings []reading, _ error) {
	program, err := l.npmFile("@michaelhart/meshcore-decoder", "dist/cli.js")
	if err != nil {
		return nil, err
	}
	for i := range packets {
		payload := meshCorePacket(dice, i)
		said, err := exec.Command("node", program, hex.EncodeToString(payload), "--json", "--key", fmt.Sprintf("%x", neighbourhood.MeshCorePublicKey)).Output()
		if err != nil {
			return nil, fmt.Errorf("meshcore-decoder on %x: %w", payload, err)
		}

		var theirs object
		if err := json.Unmarshal(said, &theirs); err != nil {
			return nil, err
		}
		readings = append(readings, reading{payload, meshCoreValues(theirs)})
	}
	return readings, nil
}

const meshCoreText, meshCoreAck, meshCoreAdvert, meshCoreGroupText = 2, 3, 4, 5

func meshCorePacket(d airsim.Dice, number int) []byte {
	kind := byte(meshCoreText + number%4)
	route, hops, hashBytes := byte(d.IntN(4)), d.IntN(9), 1+d.IntN(3)
	packet := []byte{kind<<2 | route}
	if route == 0 || route == 3 {
		packet = append(packet, d.Bytes(4)...) // transport codes
	}
	packet = slices.Concat(packet, []byte{byte((hashBytes-1)<<6 | hops)}, d.Bytes(hops*hashBytes))

	switch kind {
	case meshCoreText:
		return append(packet, d.Bytes(4+16*(1+d.IntN(6)))...)
	case meshCoreAck:
		return append(packet, d.Bytes(4)...)
	case meshCoreAdvert:
		return append(packet, meshCoreAdvertBody(d)...)
	}
	said := fmt.Appendf(meshCoreTime(d), "\x00%s: %s", randomWords(d, 2), randomWords(d, 12))
	return append(packet, neighbourhood.SealMeshCore(neighbourhood.MeshCorePublicKey, said)...)
}

// meshCoreTime is before 2038, since meshcore-decoder reads a later one as negative.
func meshCoreTime(d airsim.Dice) []byte {
	return binary.LittleEndian.AppendUint32(nil, uint32(d.Int32()))
}

// meshCoreAdvertBody spoils one signature in five.
func meshCoreAdvertBody(d airsim.Dice) []byte {
	const hasPosition, hasName = 0x10, 0x80
	app := []byte{byte(1+d.IntN(4)) | hasName}
	if d.IntN(2) == 0 {
		app[0] |= hasPosition
		app = binary.LittleEndian.AppendUint32(app, uint32(int32(d.Between(-90e6, 90e6))))
		app = binary.LittleEndian.AppendUint32(app, uint32(int32(d.Between(-180e6, 180e6))))
	}
	app = append(app, randomWords(d, 3)...)

	key := ed25519.NewKeyFromSeed(d.Bytes(ed25519.SeedSize))
	head := slices.Concat(key[ed25519.SeedSize:], meshCoreTime(d))
	signature := ed25519.Sign(key, slices.Concat(head, app))
	if d.IntN(5) == 0 {
		signature[0] ^= 1
	}
	return slices.Concat(head, signature, app)
}

func meshCoreValues(theirs object) map[string]any {
	body := func(path string) any { return theirs.at("payload.decoded." + path) }
	lower := func(hexText any) string { return strings.ToLower(fmt.Sprint(hexText)) }
	named := func(number any, names ...string) any {
		if i, ok := number.(float64); ok && int(i) < len(names) {
			return names[int(i)]
		}
		return number
	}

	values := map[string]any{
		"type":  named(theirs["payloadType"], "request", "response", "text", "ack", "advert", "group_text"),
		"route": named(theirs["routeType"], "flood", "flood", "direct", "direct"),
		"hops":  theirs["pathLength"], "transport_codes": theirs["transportCodes"],
	}
	path, _ := theirs["path"].([]any)
	for i, hash := range path {
		values[fmt.Sprint("path.", i)] = lower(hash)
	}

	switch values["type"] {
	case "text":
		values["to"], values["from"] = lower(body("destinationHash")), lower(body("sourceHash"))
	case "ack":
		values["checksum"] = lower(body("checksum"))
	case "group_text":
		values["channel_hash"], values["unix_time"] = lower(body("channelHash")), body("decrypted.timestamp")
		values["sender"], values["text"] = body("decrypted.sender"), body("decrypted.message")
	case "advert":
		values["public_key"], values["unix_time"], values["signature"] = lower(body("publicKey")), body("timestamp"), "bad"
		if body("signatureValid") == true {
			values["signature"], values["name"] = "ok", body("appData.name")
			values["role"] = named(body("appData.deviceRole"), "", "chat", "repeater", "room", "sensor")
			values["lat_deg"], values["lon_deg"] = body("appData.location.latitude"), body("appData.location.longitude")
		}
	}
	return values
}
