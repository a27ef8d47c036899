package pipeline

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/recovery/combine"
)

const maxNameBytes = 256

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
	Payload     *string   `json:"payload"`
	FCnt        scalar    `json:"fcnt"`
	FCntSnake   scalar    `json:"f_cnt"`
	Device      scalar    `json:"device"`
	Receiver    scalar    `json:"receiver"`
	TimeS       scalar    `json:"time_s"`
	CRC         scalar    `json:"crc"`
	FreqHz      float64   `json:"freq_hz"`
	SF          int       `json:"sf"`
	BandwidthHz float64   `json:"bw_hz"`
	CodingRate  string    `json:"cr"`
	LDRO        bool      `json:"ldro"`
	Implicit    bool      `json:"implicit"`
	Preamble    int       `json:"preamble"`
	SNRdB       float64   `json:"snr_db"`
	ErrorMap    *ErrorMap `json:"error_map"`
	Sync        any       `json:"sync"`
	Inverted    any       `json:"inverted"`
	Corrected   any       `json:"corrected_symbols"`
}

// ParseLine reads a copy from a line of hex, or of JSON. That may be a Record, but needs only payload, and
// may also have receiver, device and fcnt.
func ParseLine(line string) (f Copy, err error) {
	f.Timing = combine.Untimed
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
	if in.TimeS != "" {
		f.Timing = combine.Common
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
	f, err = Record{
		FreqHz: int64(in.FreqHz), SF: in.SF, BandwidthHz: in.BandwidthHz, CodingRate: cmp.Or(in.CodingRate, "4/5"), Sync: "12",
		LDRO: in.LDRO, Implicit: in.Implicit, Preamble: in.Preamble, SNRdB: in.SNRdB, CRC: crc, ErrorMap: in.ErrorMap,
	}.Frame()

	// Other programs have keys of these names too, so a value of another kind is passed over.
	corrected, _ := in.Corrected.(float64)
	f.Payload, f.Inverted, f.Corrected = payload, in.Inverted == true, int(corrected)
	if typed, isText := in.Sync.(string); isText {
		if word, err := strconv.ParseUint(typed, 16, 8); err == nil {
			f.SyncWord = byte(word)
		}
	}
	return f, err
}
