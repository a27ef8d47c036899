package codec

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/textio/text"
)

const maxNameBytes = 256

// Record is a unit as JSON. Its keys are promised to users.
type Record struct {
	Data           string   `json:"data"`
	FCnt           *uint32  `json:"fcnt,omitempty"`
	Device         string   `json:"device,omitempty"`
	Session        uint32   `json:"session,omitempty"`
	Recovered      bool     `json:"recovered"`
	How            string   `json:"how"`
	DelayFrames    int      `json:"delay_frames,omitempty"`
	CorrectedBytes int      `json:"corrected_bytes,omitempty"`
	Receivers      []string `json:"receivers,omitempty"`
	TimeS          *float64 `json:"time_s,omitempty"`
}

// Record returns the unit's JSON.
func (u Unit) Record() Record {
	r := Record{
		Data: hex.EncodeToString(u.Data), Device: u.Device, Session: u.Session, Recovered: u.How != Intact, How: u.How,
		DelayFrames: u.DelayFrames, CorrectedBytes: u.CorrectedBytes, Receivers: u.Receivers,
	}
	if u.HasCounter {
		r.FCnt = &u.Counter
	}
	if u.From != nil && u.From.HasTime {
		r.TimeS = &u.From.TimeS
	}
	return r
}

// ParseCounter reads a frame counter: a whole number, in decimal or after 0x.
func ParseCounter(typed string) (uint32, error) {
	number := strings.ToLower(text.Trim(typed))
	if strings.HasPrefix(number, "0x") {
		number += "p0"
	}
	counter, err := strconv.ParseFloat(number, 64)
	if err != nil || counter != math.Trunc(counter) || counter < 0 || counter > math.MaxUint32 {
		return 0, fmt.Errorf("%.40q is not a frame counter, a whole number from 0 to 4294967295", typed)
	}
	return uint32(counter), nil
}

// scalar is a JSON string, number or boolean as text. Null is empty.
type scalar string

func (s *scalar) UnmarshalJSON(data []byte) error {
	if strings.ContainsRune(`"{[n`, rune(data[0])) {
		return json.Unmarshal(data, (*string)(s))
	}
	*s = scalar(data)
	return nil
}

// input has the keys that recovery uses. Others are ignored.
type input struct {
	Payload     *string          `json:"payload"`
	FCnt        scalar           `json:"fcnt"`
	FCntSnake   scalar           `json:"f_cnt"`
	Device      scalar           `json:"device"`
	Receiver    scalar           `json:"receiver"`
	TimeS       scalar           `json:"time_s"`
	CRC         scalar           `json:"crc"`
	FreqHz      float64          `json:"freq_hz"`
	SF          int              `json:"sf"`
	BandwidthHz float64          `json:"bw_hz"`
	CodingRate  string           `json:"cr"`
	LDRO        bool             `json:"ldro"`
	Implicit    bool             `json:"implicit"`
	Preamble    int              `json:"preamble"`
	SNRdB       float64          `json:"snr_db"`
	ErrorMap    *record.ErrorMap `json:"error_map"`
}

// ParseLine reads a frame from a line of JSON or of hex.
func ParseLine(line string) (f Frame, err error) {
	switch line = strings.TrimSuffix(text.Trim(line), ","); {
	case strings.HasPrefix(line, "["):
		return f, errors.New("it starts a JSON array; give one object on each line, as jq -c '.[]' does")
	case !strings.HasPrefix(line, "{"):
		f.Payload, err = parsePayload(line)
		return f, err
	}
	var in input
	var wrongType *json.UnmarshalTypeError
	if err := json.Unmarshal([]byte(line), &in); errors.As(err, &wrongType) {
		return f, fmt.Errorf("%s cannot be a JSON %.20s", cmp.Or(wrongType.Field, "a key"), wrongType.Value)
	} else if err != nil {
		return f, fmt.Errorf("it is not one whole JSON object: %w", err)
	}
	if f.Frame, err = in.frame(); err != nil {
		return f, err
	}
	if f.Device, f.Receiver = string(in.Device), string(in.Receiver); max(len(f.Device), len(f.Receiver)) > maxNameBytes {
		return f, fmt.Errorf("a device or receiver has a name of over %d bytes", maxNameBytes)
	}
	if f.HasTime = in.TimeS != ""; f.HasTime {
		if f.TimeS, err = strconv.ParseFloat(string(in.TimeS), 64); err != nil || math.IsNaN(f.TimeS) || math.IsInf(f.TimeS, 0) {
			return f, fmt.Errorf("time_s, %.40q, is not a number of seconds", in.TimeS)
		}
	}
	if counter := cmp.Or(in.FCnt, in.FCntSnake); counter != "" {
		f.HasCounter = true
		f.Counter, err = ParseCounter(string(counter))
	}
	return f, err
}

func parsePayload(typed string) ([]byte, error) {
	payload, err := text.ParseHex(typed)
	if len(payload) > maxFrameBytes {
		return nil, fmt.Errorf("a LoRa payload has at most %d bytes, and this has %d", maxFrameBytes, len(payload))
	}
	return payload, err
}

func (in input) frame() (f chirp.Frame, err error) {
	if in.Payload == nil {
		return f, errors.New("it has no payload")
	}
	crc, ok := map[string]chirp.CRCStatus{
		"": "", "ok": chirp.CRCOK, "true": chirp.CRCOK, "bad": chirp.CRCBad, "false": chirp.CRCBad, "none": chirp.CRCNone,
	}[strings.ToLower(string(in.CRC))]
	if !ok {
		return f, fmt.Errorf("crc is ok, bad or none, not %.40q", in.CRC)
	}
	payload, err := parsePayload(*in.Payload)
	if err != nil {
		return f, err
	}
	if m := in.ErrorMap; m != nil {
		if in.SF == 0 || in.CodingRate == "" || crc == "" || len(m.Symbols) == 0 {
			m.Symbols, m.PError = nil, nil // they cannot be placed in the payload
		}
		if n := len(m.BytePError); n > 0 && n != len(payload) {
			return f, fmt.Errorf("byte_p_error has %d values, for a payload of %d bytes", n, len(payload))
		}
		if slices.ContainsFunc(slices.Concat(m.PError, m.BytePError), func(p float64) bool { return p < 0 || p > 1 }) {
			return f, errors.New("the error map has a probability outside 0 to 1")
		}
	}
	f, err = record.Record{
		FreqHz: int64(in.FreqHz), SF: in.SF, BandwidthHz: in.BandwidthHz, CodingRate: cmp.Or(in.CodingRate, "4/5"), Sync: "12",
		LDRO: in.LDRO, Implicit: in.Implicit, Preamble: in.Preamble, SNRdB: in.SNRdB, CRC: crc, ErrorMap: in.ErrorMap,
	}.Frame()
	f.Payload = payload
	return f, err
}
