package pipeline

import (
	"encoding/hex"

	"github.com/dechirp/dechirp/recovery/combine"
)

// How a unit came, besides the methods of packages redcos and ecr.
const (
	HowIntact = "intact"
	// HowDaRe is for a frame that was lost, and HowErrorMap for a damaged one that DaRe mended.
	HowDaRe     = "dare"
	HowErrorMap = "error_map"
)

// Unit is the application's data from one frame.
type Unit struct {
	Data []byte
	// How is one of the constants, or the method by which the code within the frame mended it.
	How        string
	Device     string
	Counter    uint32
	HasCounter bool
	// Session rises when a device restarts, and DelayFrames is how late DaRe recovered the unit.
	Session     uint32
	DelayFrames int
	// Unconfirmed says that only its shape shows the frame to be DaRe, as it does for one in ten of any others.
	Unconfirmed bool
	// CorrectedBytes comes from ReDCoS. Receivers are those whose copies had come when the data was found.
	CorrectedBytes int
	Receivers      []string
	// From is the copy that brought the unit, or nil if the unit became known later.
	From *Copy `json:"-"`

	serial int64 // counts a device's DaRe units from 1
}

// UnitRecord is a unit as a line of JSON. Its keys are promised to users.
type UnitRecord struct {
	Data           string   `json:"data"`
	FCnt           *uint32  `json:"fcnt,omitempty"`
	Device         string   `json:"device,omitempty"`
	Session        uint32   `json:"session,omitempty"`
	Recovered      bool     `json:"recovered"`
	How            string   `json:"how"`
	Unconfirmed    bool     `json:"unconfirmed,omitempty"`
	DelayFrames    int      `json:"delay_frames,omitempty"`
	CorrectedBytes int      `json:"corrected_bytes,omitempty"`
	Receivers      []string `json:"receivers,omitempty"`
	TimeS          *float64 `json:"time_s,omitempty"`
}

// Record returns the unit as JSON has it.
func (u Unit) Record() UnitRecord {
	r := UnitRecord{
		Data: hex.EncodeToString(u.Data), Device: u.Device, Session: u.Session, Recovered: u.How != HowIntact, How: u.How,
		Unconfirmed: u.Unconfirmed, DelayFrames: u.DelayFrames, CorrectedBytes: u.CorrectedBytes, Receivers: u.Receivers,
	}
	if u.HasCounter {
		r.FCnt = &u.Counter
	}
	if u.From != nil && u.From.Timing != combine.Untimed {
		r.TimeS = &u.From.TimeS
	}
	return r
}

// AsData returns the unit as a part of a frame's Record.
func (u Unit) AsData() *Data {
	r := u.Record()
	return &Data{Data: r.Data, FCnt: r.FCnt, Device: r.Device, Session: r.Session, Recovered: r.Recovered, How: r.How, Unconfirmed: r.Unconfirmed}
}
