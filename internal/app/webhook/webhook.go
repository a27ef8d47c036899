// Package webhook reads the uplink events of ChirpStack v4 and The Things Stack v3.
package webhook

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/textio/text"
)

const (
	maxNameBytes    = 256
	maxPayloadBytes = 255
	maxGateways     = 64
)

// Uplink is a frame as a network server passes it on: checked and decrypted.
type Uplink struct {
	// Device is the DevEUI in lower case, or failing that the device's ID.
	Device, Name, DevAddr string
	FCnt                  uint32
	Port                  uint8
	Confirmed             bool
	Payload               []byte
	// Encrypted says that the network server did not have the key, so Payload is ciphertext.
	Encrypted bool
	// Event is the network server's id for this uplink, and Keys that for the device's session keys. Either may be empty.
	Event, Keys string
	// Time is zero if the event has none.
	Time                time.Time
	FreqHz, BandwidthHz float64
	SF                  int
	CodingRate          string
	Gateways            []Gateway
}

// Gateway is one that heard an uplink.
type Gateway struct {
	Name  string  `json:"name"`
	SNRdB float64 `json:"snr_db"`
}

// DeviceID returns the one spelling of a device's ID: hex is in lower case, and other text is left alone.
func DeviceID(typed string) string {
	if strings.Trim(typed, "0123456789abcdefABCDEF") == "" {
		return strings.ToLower(typed)
	}
	return typed
}

// loose is a number that only describes the radio. Protobuf's JSON may quote it, and a bad one is 0.
type loose float64

func (l *loose) UnmarshalJSON(data []byte) error {
	if v, err := strconv.ParseFloat(strings.Trim(string(data), `"`), 64); err == nil && math.Abs(v) < 1e12 {
		*l = loose(v)
	}
	return nil
}

type chirpStack struct {
	DeviceInfo        *struct{ DevEui, DeviceName string }
	DevAddr           string
	Time              string
	Confirmed         bool
	FCnt              json.Number
	FPort             json.Number
	Data              *string
	RxInfo            json.RawMessage
	TxInfo            json.RawMessage
	DeduplicationID   string
	JoinServerContext *struct{}
	// These show that an event is not an uplink.
	QueueItemID, Level, Margin, Location, EventType json.RawMessage
}

type thingsStack struct {
	IDs struct {
		DeviceID string `json:"device_id"`
		DevEUI   string `json:"dev_eui"`
		DevAddr  string `json:"dev_addr"`
	} `json:"end_device_ids"`
	ReceivedAt     string   `json:"received_at"`
	CorrelationIDs []string `json:"correlation_ids"`
	Uplink         *struct {
		FCnt       json.Number `json:"f_cnt"`
		FPort      json.Number `json:"f_port"`
		Confirmed  bool
		KeysID     string          `json:"session_key_id"`
		AppSKey    *struct{}       `json:"app_s_key"`
		Payload    string          `json:"frm_payload"`
		RxMetadata json.RawMessage `json:"rx_metadata"`
		Settings   json.RawMessage `json:"settings"`
	} `json:"uplink_message"`
}

// Parse reads a body, where event is the URL's parameter of that name. For other events it returns nil and no error.
func Parse(body []byte, event string) (*Uplink, error) {
	decoded, err := text.ReadAll(bytes.NewReader(body), int64(len(body)))
	if err != nil {
		return nil, err
	}
	if !strings.HasPrefix(text.Trim(string(decoded)), "{") {
		return nil, errors.New("the body is not a JSON object; set the integration's encoding to JSON")
	}
	if event != "" && event != "up" && json.Valid(decoded) {
		return nil, nil
	}
	var in struct {
		chirpStack
		thingsStack
		Result *thingsStack
	}
	if err := json.Unmarshal(decoded, &in); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			key := cmp.Or(wrong.Field[strings.LastIndex(wrong.Field, ".")+1:], "a key")
			return nil, fmt.Errorf("%s%s cannot be a JSON %.20s", strings.ToLower(key[:1]), key[1:], wrong.Value)
		}
		return nil, fmt.Errorf("the body is not valid JSON: %w", err)
	}
	switch things, c := cmp.Or(in.Result, &in.thingsStack), &in.chirpStack; {
	case things.Uplink != nil:
		return things.uplink()
	case things.IDs.DeviceID != "" || things.IDs.DevEUI != "":
		return nil, nil
	case event == "up", c.DeviceInfo != nil && c.looksLikeUplink():
		return c.uplink()
	case c.DeviceInfo != nil:
		return nil, nil
	}
	return nil, errors.New("the body has neither ChirpStack's deviceInfo nor The Things Stack's end_device_ids")
}

func (c *chirpStack) looksLikeUplink() bool {
	isOther := len(c.QueueItemID)+len(c.Level)+len(c.Margin)+len(c.Location)+len(c.EventType) > 0
	return !isOther && (c.Data != nil || c.FCnt != "" || c.FPort != "" || c.RxInfo != nil)
}

func (c *chirpStack) uplink() (*Uplink, error) {
	if c.DeviceInfo == nil || c.DeviceInfo.DevEui == "" {
		return nil, errors.New("the uplink has no deviceInfo.devEui")
	}
	var tx struct {
		Frequency  loose
		Modulation struct {
			Lora struct {
				Bandwidth, SpreadingFactor loose
				CodeRate                   string
			}
		}
	}
	var rx []struct {
		GatewayID string
		SNR       loose
	}
	_, _ = json.Unmarshal(c.TxInfo, &tx), json.Unmarshal(c.RxInfo, &rx) // the data matters more than these
	lora := tx.Modulation.Lora
	u := &Uplink{
		Device: c.DeviceInfo.DevEui, Name: c.DeviceInfo.DeviceName, DevAddr: c.DevAddr, Confirmed: c.Confirmed, FreqHz: float64(tx.Frequency),
		BandwidthHz: float64(lora.Bandwidth), SF: int(lora.SpreadingFactor), CodingRate: chirpStackRate(lora.CodeRate),
		Event: c.DeduplicationID, Encrypted: c.JoinServerContext != nil,
	}
	for _, g := range rx {
		u.Gateways = append(u.Gateways, Gateway{g.GatewayID, float64(g.SNR)})
	}
	return u, u.finish(c.Time, c.FCnt, c.FPort, *cmp.Or(c.Data, new(string)), [3]string{"fCnt", "fPort", "data"})
}

func (t *thingsStack) uplink() (*Uplink, error) {
	if t.IDs.DevEUI == "" && t.IDs.DeviceID == "" {
		return nil, errors.New("the uplink has neither dev_eui nor device_id in end_device_ids")
	}
	var tx struct {
		Frequency loose
		DataRate  struct {
			Lora struct {
				Bandwidth  loose
				SF         loose  `json:"spreading_factor"`
				CodingRate string `json:"coding_rate"`
			}
		} `json:"data_rate"`
	}
	var rx []struct {
		IDs struct {
			ID string `json:"gateway_id"`
		} `json:"gateway_ids"`
		SNR loose
	}
	_, _ = json.Unmarshal(t.Uplink.Settings, &tx), json.Unmarshal(t.Uplink.RxMetadata, &rx) // the data matters more than these
	lora := tx.DataRate.Lora
	u := &Uplink{
		Device: cmp.Or(t.IDs.DevEUI, t.IDs.DeviceID), Name: t.IDs.DeviceID, DevAddr: t.IDs.DevAddr, Confirmed: t.Uplink.Confirmed, FreqHz: float64(tx.Frequency),
		BandwidthHz: float64(lora.Bandwidth), SF: int(lora.SF), CodingRate: strings.ToLower(lora.CodingRate),
		Keys: t.Uplink.KeysID, Encrypted: t.Uplink.AppSKey != nil,
	}
	if len(t.CorrelationIDs) > 0 {
		u.Event = slices.Min(t.CorrelationIDs)
	}
	for _, g := range rx {
		u.Gateways = append(u.Gateways, Gateway{g.IDs.ID, float64(g.SNR)})
	}
	return u, u.finish(t.ReceivedAt, t.Uplink.FCnt, t.Uplink.FPort, t.Uplink.Payload, [3]string{"f_cnt", "f_port", "frm_payload"})
}

func clip(name string) string { return strings.ToValidUTF8(name[:min(len(name), maxNameBytes)], "") }

// finish reads the values that both servers leave out when they are zero.
func (u *Uplink) finish(at string, fcnt, port json.Number, payload string, keys [3]string) (err error) {
	if len(u.Device) > maxNameBytes {
		return fmt.Errorf("the device's ID has over %d bytes", maxNameBytes)
	}
	u.Device, u.Name, u.DevAddr, u.CodingRate = DeviceID(u.Device), clip(u.Name), DeviceID(clip(u.DevAddr)), clip(u.CodingRate)
	u.Event, u.Keys = clip(u.Event), clip(u.Keys)
	u.Gateways = u.Gateways[:min(len(u.Gateways), maxGateways)]
	for i := range u.Gateways {
		u.Gateways[i].Name = clip(u.Gateways[i].Name)
	}
	if t, err := time.Parse(time.RFC3339, at); err == nil && t.Year() > 1970 && t.Year() < 2200 {
		u.Time = t
	}
	whole := func(key string, n json.Number, most float64) float64 {
		v, parseErr := cmp.Or(n, "0").Float64()
		if parseErr != nil || v < 0 || v > most || v != math.Trunc(v) {
			err = fmt.Errorf("%s is a whole number from 0 to %.0f, not %.40s", key, most, n)
		}
		return v
	}
	if u.FCnt, u.Port = uint32(whole(keys[0], fcnt, math.MaxUint32)), uint8(whole(keys[1], port, math.MaxUint8)); err != nil {
		return err
	}
	// Protobuf's JSON allows either alphabet, padded or not.
	if u.Payload, err = base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(strings.TrimRight(payload, "="))); err != nil {
		return fmt.Errorf("%s is not base64: %w", keys[2], err)
	}
	if len(u.Payload) > maxPayloadBytes {
		return fmt.Errorf("%s has %d bytes, and a LoRa frame at most %d", keys[2], len(u.Payload), maxPayloadBytes)
	}
	return nil
}

// chirpStackRate turns CR_4_5 into 4/5, and CR_LI_4_8 into 4/8li.
func chirpStackRate(name string) string {
	name, long := strings.CutPrefix(strings.TrimPrefix(name, "CR_"), "LI_")
	if long {
		name += "li"
	}
	return strings.ReplaceAll(name, "_", "/")
}
