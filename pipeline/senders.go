package pipeline

import (
	"github.com/dechirp/dechirp/internal/recent"
	"github.com/dechirp/dechirp/message/lorawan"
)

// maxSenders are remembered. One more takes the place of the longest silent.
const maxSenders = 1024

// sender is what a device's last DaRe frame looked like, which is all that a damaged one may lack. As JSON it is saved.
type sender struct {
	Device  string `json:"device"`
	Counter uint32 `json:"fcnt"`
	// A LoRaWAN sender has a Port. Its Counter is whole only if Sealed, its last frame, was authentic.
	LoRaWAN bool   `json:"lorawan,omitempty"`
	Port    uint8  `json:"port,omitempty"`
	Sealed  []byte `json:"sealed,omitempty"`
	// MayBeCiphertext is as in an Uplink.
	MayBeCiphertext bool `json:"may_be_ciphertext,omitempty"`

	Length int `json:"length"`
	// Head runs up to the DaRe frame, whose first byte is First. The device's own bytes end at DeviceEnd.
	Head         []byte `json:"head"`
	First        byte   `json:"first"`
	DeviceEnd    int    `json:"-"`
	CounterAt    int    `json:"-"`
	CounterBytes int    `json:"-"`

	keys lorawan.Opened
}

// senders says whose a damaged DaRe frame is, from the frames before it.
type senders struct{ recent.List[sender] }

// note takes a good payload with a prefix or a LoRaWAN header, and the DaRe frame in it.
func (all *senders) note(s sender, payload, frame []byte) *sender {
	headBytes := len(payload) - len(frame)
	if s.LoRaWAN {
		headBytes -= lorawanMICBytes
	}
	if s.keys.Authentic {
		s.Sealed = payload
	}
	s.Length, s.Head, s.First = len(payload), payload[:headBytes], frame[0]
	return all.put(s)
}

func (all *senders) put(s sender) *sender {
	const devAddrEnd, fcntAt, fcntBytes = 5, 6, 2
	s.DeviceEnd, s.CounterAt, s.CounterBytes = len(s.Head)-prefixCounterBytes, len(s.Head)-prefixCounterBytes, prefixCounterBytes
	if s.LoRaWAN {
		s.DeviceEnd, s.CounterAt, s.CounterBytes = devAddrEnd, fcntAt, fcntBytes
	}
	kept := all.Use(s.Device, maxSenders)
	*kept = s
	return kept
}

// refuse forgets a sender whose frames looked like DaRe only by chance.
func (all *senders) refuse(device string, port uint8) {
	if s := all.Find(device); s != nil && s.MayBeCiphertext && s.Port == port {
		all.Delete(device)
	}
}
