// Package ecr recovers LoRa frames from several receivers' damaged copies by ECRLoRa (Mei, Yin, Wang,
// Zhou, Ling and He, "ECRLoRa: LoRa Packet Recovery under Low SNR via Edge–Cloud Collaboration").
//
//	payload  identification code, in groups (5 bytes) │ data, in groups
//
// A group is m bits with the r checks of a Hamming code, and the identification code is a CRC-24.
// A sender calls Encode. Each edge calls Check, and sends the Report to the cloud, which calls Vote
// or keeps a Cloud. Decode does both for frames that are already in one place.
package ecr

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// ErrUnrecoverable means that the copies are well formed, but no data from them passes the identification code.
var ErrUnrecoverable = errors.New("the frame is damaged beyond what ECRLoRa recovers from these copies")

// Method says how data was recovered.
type Method string

// The methods.
const (
	Intact   Method = "intact"    // a copy passed the identification code as it came
	Parity   Method = "parity"    // one copy was mended by its own checks
	Vote     Method = "vote"      // group-weighted voting over several copies
	ErrorMap Method = "error_map" // the checks were solved for what the error maps doubt
)

// Result is recovered data.
type Result struct {
	Data   []byte
	Method Method
	// Edges is the number of copies that it took.
	Edges int
	// Cached says that a Cloud had already recovered the frame for an earlier request.
	Cached bool
}

// table1 is the paper's (m, r) pairs, the lightest first.
var table1 = [...][2]int{{16, 5}, {10, 4}, {9, 4}, {8, 4}, {7, 4}, {6, 4}}

// Code is an encoder and decoder. It is safe for concurrent use.
type Code struct {
	m, r    int
	layouts sync.Map // of *layout, by the payload's length
}

// New returns the code with r checks for each m bits. The pair must be one of the paper's Table 1.
func New(m, r int) (*Code, error) {
	if !slices.Contains(table1[:], [2]int{m, r}) {
		return nil, fmt.Errorf("ECRLoRa has no code with M = %d and R = %d; choose 6,4 or 7,4 or 8,4 or 9,4 or 10,4 or 16,5", m, r)
	}
	return &Code{m: m, r: r}, nil
}

// Params returns m and r.
func (c *Code) Params() (m, r int) { return c.m, c.r }

// PayloadLen returns the length of the payload for so many bytes of data.
func (c *Code) PayloadLen(dataLen int) int { return idBytes + c.codedLen(dataLen) }

// MaxDataLen returns the most data that fits a frame.
func (c *Code) MaxDataLen() int { return c.dataLenWithin(coding.MaxLength) }

func (c *Code) codedLen(plainLen int) int {
	return plainLen + (c.r*((8*plainLen+c.m-1)/c.m)+7)/8
}

func (c *Code) dataLenWithin(payloadLen int) (n int) {
	for c.PayloadLen(n+1) <= payloadLen {
		n++
	}
	return n
}

// Encode returns the radio payload for up to MaxDataLen bytes of data.
func (c *Code) Encode(data []byte) ([]byte, error) {
	if c.PayloadLen(len(data)) > coding.MaxLength {
		return nil, fmt.Errorf("%d bytes of data do not fit a frame; ECRLoRa with M = %d and R = %d takes at most %d", len(data), c.m, c.r, c.MaxDataLen())
	}
	l, err := c.layout(c.PayloadLen(len(data)))
	if err != nil {
		return nil, err
	}
	return l.encode(data), nil
}

// Decode recovers the data from one or more receivers' copies of a frame: it is Check and then Vote.
// A copy that Check refuses is passed over, unless all are.
func (c *Code) Decode(copies ...chirp.Frame) (Result, error) {
	var reports []Report
	var refusal error
	for _, f := range copies {
		if report, err := c.Check(f); err == nil {
			reports = append(reports, report)
		} else if refusal == nil {
			refusal = err
		}
	}
	if len(reports) == 0 && refusal != nil {
		return Result{}, refusal
	}
	return c.Vote(reports...)
}
