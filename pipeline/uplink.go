package pipeline

import (
	"crypto/sha256"
	"encoding/binary"
	"strconv"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/dare"
)

// Uplink is a frame as its sender's Device takes it. A device's uplinks are all that its units come from,
// and as JSON they can be stored: every later release reads that.
type Uplink struct {
	Device string `json:"device"`
	// Join is the DevAddr, and Keys names the session keys. Where they are known, a rejoin changes one or both.
	Join string `json:"join,omitempty"`
	Keys string `json:"keys,omitempty"`
	// Event is a network server's id for the frame, and SentAt its time for it. They tell a frame that was
	// delivered again from one that was sent again.
	Event  string    `json:"event,omitempty"`
	SentAt time.Time `json:"sent_at,omitzero"`
	// Heard is set for a frame that came from the air.
	Heard *Moment `json:"heard,omitempty"`

	// FCnt is the counter. Short says that it is only the low 16 bits, Whole that it is surely all 32, and
	// Uncounted that there is none.
	FCnt      uint32 `json:"fcnt"`
	Short     bool   `json:"short,omitempty"`
	Whole     bool   `json:"whole,omitempty"`
	Uncounted bool   `json:"uncounted,omitempty"`

	// Data is a DaRe frame or else a unit, found as How says. With no How the frame has no data, but it used a counter.
	Data []byte `json:"data,omitempty"`
	DaRe bool   `json:"dare,omitempty"`
	How  string `json:"how,omitempty"`
	// Damaged takes the place of Data for a DaRe frame that failed its CRC. FCnt may then be a guess.
	Damaged *Remains `json:"damaged,omitempty"`

	// Unreadable says that there should have been a DaRe frame, and was none. MayBeCiphertext says that there
	// seems to be one, but no keys. Unconfirmed is as in a Unit, unless the device's other frames bear it out.
	Unreadable      bool `json:"unreadable,omitempty"`
	MayBeCiphertext bool `json:"may_be_ciphertext,omitempty"`
	Unconfirmed     bool `json:"unconfirmed,omitempty"`
	// IsAsNamed says that such a frame has the rate and window that the codes name.
	IsAsNamed bool `json:"is_as_named,omitempty"`

	// origin has what its unit says of the copies.
	origin Unit
}

// Moment is when a frame was on the air. Times can be compared if they have the same Air.
type Moment struct {
	TimeS float64 `json:"time_s"`
	Air   uint64  `json:"air,omitempty"`
}

// Remains is a dare.Damaged as it is stored.
type Remains struct {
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

func newRemains(d dare.Damaged) *Remains {
	r := &Remains{Payload: d.Payload, BytePError: convert[float32](d.BytePError)}
	if d.CRC != nil {
		r.CRC, r.NibblePError, r.BytesAfter = &d.CRC.Value, convert[float32](d.CRC.NibblePError[:]), d.CRC.BytesAfter
	}
	return r
}

func (u *Uplink) damaged() dare.Damaged {
	r := u.Damaged
	d := dare.Damaged{Counter: u.FCnt, Short: u.Short, Payload: r.Payload, BytePError: convert[float64](r.BytePError)}
	if r.CRC != nil {
		d.CRC = &dare.CRC{Value: *r.CRC, BytesAfter: r.BytesAfter}
		copy(d.CRC.NibblePError[:], convert[float64](r.NibblePError))
	}
	return d
}

// Decrypted returns the uplink for an FRMPayload that a network server has decrypted. The caller adds whose it is.
func (c Codes) Decrypted(port uint8, plaintext []byte) (u Uplink) {
	if s, _, carriesData := c.forPort(port); carriesData {
		u.carry(s, plaintext, HowIntact)
	}
	return u
}

// carry sets the uplink's data from a port's payload, unless that is not of the port's codes.
func (u *Uplink) carry(s stack, payload []byte, how string) {
	if len(payload) == 0 {
		return
	}
	if s.hasCheck() {
		m, _ := s.mend(chirp.Frame{Payload: payload}) // one of another length gives nothing
		if len(m.data) == 0 {
			return
		}
		if payload, u.origin.CorrectedBytes = m.data, m.correctedBytes; m.how != HowIntact {
			how = m.how
		}
	}

	if _, _, err := dare.Split(payload); err != nil && s.dare != nil {
		u.Unreadable = true
		return
	}
	u.Data, u.DaRe, u.How = payload, s.dare != nil, how
}

// Unit returns the frame's own data, which is there unless How is empty. Only a Device knows its session.
func (u *Uplink) Unit() Unit {
	own := u.origin
	own.Data, own.How, own.Device, own.Counter, own.HasCounter = u.Data, u.How, u.Device, u.FCnt, !u.Uncounted
	if u.DaRe {
		_, own.Data, _ = dare.Split(u.Data) // it has been split before
	}
	return own
}

// Identity is the same for a frame that is delivered twice.
func (u *Uplink) Identity() [16]byte {
	data := make([]byte, 0, 128)
	add := func(parts ...[]byte) {
		for _, part := range parts {
			data = append(binary.AppendUvarint(data, uint64(len(part))), part...)
		}
	}

	add([]byte(u.Device), []byte(u.Join+u.Keys), strconv.AppendUint(nil, uint64(u.FCnt), 10), u.Data)
	if u.Damaged != nil {
		doubts, _ := binary.Append(nil, binary.LittleEndian, u.Damaged.BytePError) // their size is fixed
		add(u.Damaged.Payload, doubts)
	}
	if u.Event != "" || !u.SentAt.IsZero() {
		add([]byte(u.Event), u.SentAt.AppendFormat(nil, time.RFC3339Nano))
	}
	sum := sha256.Sum256(data)
	return [16]byte(sum[:])
}

// shape is the first byte and the length of a DaRe frame, which seldom change from one to the next.
type shape [2]int

func (u *Uplink) shape() shape { return shape{int(u.Data[0]), len(u.Data)} }
