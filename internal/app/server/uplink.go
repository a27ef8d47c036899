package server

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/webhook"
	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/recovery/dare"
)

// uplink is a frame of a known device, as it is stored. A device's uplinks are all that its units come from.
type uplink struct {
	Version int    `json:"version"`
	Device  string `json:"device"`
	Name    string `json:"name,omitempty"`
	// Join is the DevAddr, and Keys names the session keys. Where they are known, a rejoin changes one or both.
	Join string `json:"join,omitempty"`
	Keys string `json:"keys,omitempty"`
	// Event is the network server's id for the frame, and Timed says that Radio.Time is that server's own.
	// They tell a frame that was delivered again from one that was sent again.
	Event string `json:"event,omitempty"`
	Timed *bool  `json:"timed,omitempty"`
	FCnt  uint32 `json:"fcnt"`
	// Short says that FCnt is only the low 16 bits.
	Short bool `json:"short,omitempty"`
	// Data is a DaRe frame or else a unit, found as How says. With no How the frame has no data, but it used a counter.
	Data []byte `json:"data,omitempty"`
	DaRe bool   `json:"dare,omitempty"`
	How  string `json:"how,omitempty"`
	// Damaged takes the place of Data for a DaRe frame that failed its CRC. FCnt may then be a guess.
	Damaged *damaged `json:"damaged,omitempty"`
	// Radio is for a webhook's frame, which has not been published yet.
	Radio *radio `json:"radio,omitempty"`
}

type damaged struct {
	Payload      []byte    `json:"payload"`
	BytePError   []float32 `json:"byte_p_error"`
	CRC          *uint16   `json:"crc,omitempty"`
	NibblePError []float32 `json:"crc_p_error,omitempty"`
	BytesAfter   int       `json:"bytes_after,omitempty"`
}

func convert[To, From float32 | float64](from []From) (to []To) {
	for _, x := range from {
		to = append(to, To(x))
	}
	return to
}

func damagedUplink(p codec.Placed) uplink {
	d := &damaged{Payload: p.Payload, BytePError: convert[float32](p.BytePError)}
	if p.CRC != nil {
		d.CRC, d.NibblePError, d.BytesAfter = &p.CRC.Value, convert[float32](p.CRC.NibblePError[:]), p.CRC.BytesAfter
	}
	return uplink{Version: formatVersion, Device: p.Device, FCnt: p.Counter, Short: p.Short, Damaged: d}
}

func (u *uplink) damagedFrame() dare.Damaged {
	d := u.Damaged
	f := dare.Damaged{Counter: u.FCnt, Short: u.Short, Payload: d.Payload, BytePError: convert[float64](d.BytePError)}
	if d.CRC != nil {
		f.CRC = &dare.CRC{Value: *d.CRC, BytesAfter: d.BytesAfter}
		copy(f.CRC.NibblePError[:], convert[float64](d.NibblePError))
	}
	return f
}

type radio struct {
	Time        time.Time         `json:"time"`
	FreqHz      int64             `json:"freq_hz,omitempty"`
	SF          int               `json:"sf,omitempty"`
	BandwidthHz float64           `json:"bw_hz,omitempty"`
	CodingRate  string            `json:"cr,omitempty"`
	Port        uint8             `json:"port,omitempty"`
	Confirmed   bool              `json:"confirmed,omitempty"`
	Payload     []byte            `json:"payload,omitempty"`
	Gateways    []webhook.Gateway `json:"gateways,omitempty"`
}

func parseUplink(m stored) (u uplink, err error) {
	if err = json.Unmarshal(m.data, &u); u.Version > formatVersion {
		return u, newerError("a stored uplink", u.Version)
	} else if err == nil && (u.Version < 1 || u.Device == "") {
		err = errors.New("a stored uplink is damaged")
	} else if err == nil && u.DaRe {
		_, _, err = dare.Split(u.Data)
	}
	if u.Radio != nil && u.Timed == nil {
		// The first release stamped an event that had no time just before it stored it. A network server's
		// time is earlier, since it waits 200 ms for other gateways.
		const leastAge = 100 * time.Millisecond
		u.Timed = new(m.at.Sub(u.Radio.Time).Abs() > leastAge)
	}
	return u, err
}

// sentAt is zero unless a network server has said when the frame came.
func (u *uplink) sentAt() time.Time {
	if u.Radio == nil || u.Timed == nil || !*u.Timed {
		return time.Time{}
	}
	return u.Radio.Time
}

func (u *uplink) join() join { return join{u.Join, u.Keys} }

// deviceKey stands for a device in subjects, where its own name could be anything.
func deviceKey(device string) (key string, partition int) {
	sum := sha256.Sum256([]byte(device))
	return hex.EncodeToString(sum[:12]), int(sum[0]) % devicePartitions
}

func uplinkSubject(partition int, key string) string {
	return "dechirp.uplinks." + strconv.Itoa(partition) + "." + key
}

func deviceSubject(device string) string {
	key, partition := deviceKey(device)
	return uplinkSubject(partition, key)
}

// identity is the same for a frame that is delivered twice.
func (u *uplink) identity() [16]byte {
	parts := appendList(nil, []byte(u.Device), []byte(u.Join+u.Keys), strconv.AppendUint(nil, uint64(u.FCnt), 10), u.Data)
	if u.Damaged != nil {
		parts = appendList(parts, u.Damaged.Payload)
	}
	if at := u.sentAt(); u.Event != "" || !at.IsZero() {
		parts = appendList(parts, []byte(u.Event), at.AppendFormat(nil, time.RFC3339Nano))
	}
	sum := sha256.Sum256(parts)
	return [16]byte(sum[:])
}

// carry sets the uplink's data, unless the stack has DaRe and this is not a frame of it.
func (u *uplink) carry(spec codec.Spec, inner []byte, how string) {
	if _, _, err := dare.Split(inner); len(inner) > 0 && (err == nil || !spec.HasDaRe()) {
		u.Data, u.DaRe, u.How = inner, spec.HasDaRe(), how
	}
}

// unit returns the frame's own unit.
func (u *uplink) unit() []byte {
	if !u.DaRe {
		return u.Data
	}
	_, unit, _ := dare.Split(u.Data) // carry or parseUplink has passed it
	return unit
}

// data returns what the frame's record says of its own unit.
func (u *uplink) data() *record.Data {
	if u.How == "" {
		return nil
	}
	return &record.Data{Data: hex.EncodeToString(u.unit()), FCnt: &u.FCnt, Device: u.Device, Recovered: u.How != codec.Intact, How: u.How}
}

func (c *Codecs) fromWebhook(w *webhook.Uplink) uplink {
	u := uplink{Version: formatVersion, Device: w.Device, Name: w.Name, Join: w.DevAddr, FCnt: w.FCnt, Radio: &radio{
		w.Time.UTC(), int64(w.FreqHz), w.SF, w.BandwidthHz, w.CodingRate, w.Port, w.Confirmed, w.Payload, w.Gateways,
	}}
	u.Keys, u.Event, u.Timed = w.Keys, w.Event, new(!w.Time.IsZero())
	if w.Time.IsZero() {
		u.Radio.Time = time.Now().UTC()
	}
	if spec, _, carriesData := c.forPort(w.Port); carriesData && !w.Encrypted {
		if inner, how, ok := spec.Mend(chirp.Frame{Payload: w.Payload, CRC: chirp.CRCOK}); ok {
			u.carry(spec, inner, how)
		}
	}
	return u
}
