package server

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/dechirp/dechirp/internal/app/webhook"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/dare"
)

// uplink is a frame of a known device, as it is stored.
type uplink struct {
	Version int `json:"version"`
	pipeline.Uplink
	Name string `json:"name,omitempty"`
	// Radio is for a webhook's frame, which has not been published yet. Timed says that its time is the network server's own.
	Radio *radio `json:"radio,omitempty"`
	Timed *bool  `json:"timed,omitempty"`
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
	if u.Radio != nil && *u.Timed {
		u.SentAt = u.Radio.Time
	}
	return u, err
}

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

func fromWebhook(codes pipeline.Codes, w *webhook.Uplink) uplink {
	u := uplink{Version: formatVersion, Name: w.Name, Timed: new(!w.Time.IsZero()), Radio: &radio{
		w.Time.UTC(), int64(w.FreqHz), w.SF, w.BandwidthHz, w.CodingRate, w.Port, w.Confirmed, w.Payload, w.Gateways,
	}}
	if !w.Encrypted {
		u.Uplink = codes.Decrypted(w.Port, w.Payload)
	}
	u.Device, u.Join, u.Keys, u.Event, u.FCnt = w.Device, w.DevAddr, w.Keys, w.Event, w.FCnt
	if *u.Timed {
		u.SentAt = u.Radio.Time
	} else {
		u.Radio.Time = time.Now().UTC()
	}
	return u
}
