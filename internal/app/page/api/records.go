package api

import (
	"time"

	"github.com/dechirp/dechirp/pipeline"
)

// Version is that of these records, whose keys are promised to users.
const Version = 1

// Source says what the frames come from, so that the page shows only what there is.
type Source struct {
	Version int `json:"version"`
	// Kind is server, radio, pipe or recording.
	Kind string `json:"kind"`
	Name string `json:"name,omitempty"`
	// Run changes when the frames' ids begin again.
	Run string `json:"run,omitempty"`
	// Tiles is the URL of a map's tiles, with {z}, {x} and {y}.
	Tiles string `json:"tiles,omitempty"`
	*Band
}

// Band is what a source with samples adds.
type Band struct {
	RateHz   float64   `json:"rate_hz"`
	CenterHz float64   `json:"center_hz"`
	Channels []Channel `json:"channels,omitempty"`
	// SignalS has been read so far.
	SignalS float64 `json:"signal_s"`
	LostS   float64 `json:"lost_s"`
	Ended   bool    `json:"ended"`
	// Advice says what was seen and what to try, while no frame is good.
	Advice []string `json:"advice,omitempty"`
}

// Channel is one that is searched. Its width is 0 where several are tried.
type Channel struct {
	FreqHz      float64 `json:"freq_hz"`
	BandwidthHz float64 `json:"bw_hz"`
}

// Frame is a frame, with where and when it was heard.
type Frame struct {
	Version int       `json:"version"`
	ID      string    `json:"id"`
	Time    time.Time `json:"time"`
	// Source is edge, recording, gateway or webhook; on a live page, it is the Source's Kind.
	Source   string `json:"source"`
	Replaces string `json:"replaces,omitempty"`
	pipeline.Record
}

// Unit is the data of one of a device's frames.
type Unit struct {
	Version int `json:"version"`
	pipeline.UnitRecord
}

// Device counts one sender's frames and data.
type Device struct {
	Version        int       `json:"version"`
	Device         string    `json:"device"`
	Name           string    `json:"name"`
	FramesReceived int64     `json:"frames_received"`
	UnitsKnown     int64     `json:"units_known"`
	UnitsRecovered int64     `json:"units_recovered"`
	FramesSent     int64     `json:"frames_sent"`
	LastFCnt       uint32    `json:"last_fcnt"`
	LastSeen       time.Time `json:"last_seen"`
	// NotDaRe says that its payloads begin like DaRe frames, but that their checks keep failing.
	NotDaRe bool `json:"not_dare,omitempty"`
}

// Receiver counts one receiver's copies.
type Receiver struct {
	Version      int       `json:"version"`
	Name         string    `json:"receiver"`
	Kind         string    `json:"kind"`
	Copies       int64     `json:"copies"`
	Good         int64     `json:"good"`
	Contributed  int64     `json:"contributed"`
	MeanSNRdB    float64   `json:"mean_snr_db"`
	ClockOffsetS float64   `json:"clock_offset_s"`
	LastSeen     time.Time `json:"last_seen"`
}
