// Package semtech speaks version 2 of Semtech's UDP packet forwarder protocol.
//
//	2 │ token 2 │ kind │ the gateway's EUI 8, in what a gateway sends │ JSON, if any
package semtech

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
)

const (
	version     = 2
	headerBytes = 4
	euiBytes    = 8
)

// The kinds of datagram.
const (
	pushData = iota
	pushAck
	pullData
	pullResp
	pullAck
	txAck
)

// rxpk is a received frame.
type rxpk struct {
	Time       string  `json:"time,omitempty"`
	Timestamp  uint32  `json:"tmst"` // microseconds, at the frame's end
	FreqMHz    float64 `json:"freq"`
	Channel    int     `json:"chan"`
	Chain      int     `json:"rfch"`
	Status     int     `json:"stat"`
	Modulation string  `json:"modu"`
	DataRate   string  `json:"datr"`
	CodingRate string  `json:"codr"` // 4/5, or with the long interleaver 4/8LI
	RSSIdBm    int     `json:"rssi"`
	SNRdB      float64 `json:"lsnr"`
	Size       int     `json:"size"`
	Data       []byte  `json:"data"`
	Signals    []rsig  `json:"rsig"`
}

// rsig is a frame's levels at one antenna.
type rsig struct {
	Antenna int     `json:"ant"`
	Channel int     `json:"chan"`
	RSSIdBm int     `json:"rssic"`
	SNRdB   float64 `json:"lsnr"`
}

// The Things Stack sends no downlink by way of a frame that was heard on any antenna but the first.
const receiveOnlyAntenna = 1

var statuses = map[chirp.CRCStatus]int{chirp.CRCOK: 1, chirp.CRCBad: -1, chirp.CRCNone: 0}

func newRxpk(h output.Heard, end time.Time) rxpk {
	snrDB := math.Round(10*h.SNRdB) / 10
	return rxpk{
		Time: end.UTC().Format("2006-01-02T15:04:05.000000Z"), Timestamp: uint32(int64(math.Round((h.TimeS + h.DurationS) * 1e6))),
		FreqMHz: math.Round(h.ChannelHz) / 1e6, Channel: h.Channel, Status: statuses[h.CRC], Modulation: "LORA",
		DataRate: fmt.Sprintf("SF%dBW%d", h.SF, int(h.BandwidthHz/1e3)), CodingRate: strings.ToUpper(h.CodingRate.String()),
		RSSIdBm: h.RSSIdBm(), SNRdB: snrDB, Size: len(h.Payload), Data: append([]byte{}, h.Payload...),
		Signals: []rsig{{receiveOnlyAntenna, h.Channel, h.RSSIdBm(), snrDB}},
	}
}

// stat is a gateway's counts since its last report.
type stat struct {
	Time       string  `json:"time"`
	Received   int     `json:"rxnb"`
	Good       int     `json:"rxok"`
	Forwarded  int     `json:"rxfw"`
	AckPercent float64 `json:"ackr"`
	Downlinks  int     `json:"dwnb"`
	Sent       int     `json:"txnb"`
}
