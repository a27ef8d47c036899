// Package mesh plans, simulates and audits a hybrid mesh: LoRa nodes that relay each other's packets to a
// hub on a TDMA schedule, and clusters of close nodes that share one LoRa radio over ANT. It follows Jiang
// et al., "Hybrid Low-Power Wide-Area Mesh Network for IoT Applications". The paper gives no packet
// formats, so those are our own.
package mesh

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// crystalPPM is the error of a common watch crystal.
const crystalPPM = 20

// Network is a set of nodes, and either the links between them or their positions.
type Network struct {
	Hub string `json:"hub"`
	// Nodes need not list a node that Links or Clusters name.
	Nodes []Node `json:"nodes,omitempty"`
	// Links are all the pairs that hear each other. With none, the positions and the path-loss model decide.
	Links []Link `json:"links,omitempty"`
	// Clusters are groups of nodes that all reach each other over ANT.
	Clusters [][]string `json:"clusters,omitempty"`
	// Gateway is where the hub sends the packets on to. Nil is beside the hub.
	Gateway *Position `json:"gateway,omitempty"`
	// Settings that are all zero stand for DefaultSettings.
	Settings Settings `json:"settings"`
}

// Node is a sensor or a relay.
type Node struct {
	ID string `json:"id"`
	// Packets of its own in a cycle. Nil is one, or none for the hub.
	Packets  *int      `json:"packets,omitempty"`
	Position *Position `json:"position,omitempty"`
	// BatteryPercent at the start. Zero stands for 100.
	BatteryPercent float64 `json:"battery_percent,omitempty"`
}

// Position is east and north of any origin.
type Position struct {
	XM float64 `json:"x_m"`
	YM float64 `json:"y_m"`
}

func (p Position) distanceM(q Position) float64 { return math.Hypot(p.XM-q.XM, p.YM-q.YM) }

// Link is a pair of nodes that hear each other, both ways.
type Link struct {
	From string `json:"from"`
	To   string `json:"to"`
	// RSSIdBm is measured at Settings.PowerDBm. Zero is unknown.
	RSSIdBm float64 `json:"rssi_dbm,omitempty"`
}

// Settings are those of the radios, the batteries and the site.
type Settings struct {
	CycleS float64 `json:"cycle_s"`
	// PacketBytes is a data frame's whole payload, with the mesh's 13 bytes of header.
	PacketBytes int     `json:"packet_bytes"`
	FreqHz      float64 `json:"freq_hz"`
	// Each link takes the lowest SF from SF to MaxSF that keeps MarginDB. A MaxSF under SF stands for SF.
	SF    int `json:"sf"`
	MaxSF int `json:"max_sf"`
	// PowerDBm is the most that a node sends with.
	PowerDBm int `json:"power_dbm"`
	// MarginDB is kept above the weakest usable level, which is −120 dBm at SF7.
	MarginDB float64 `json:"margin_db"`
	// The path loss is that of free space over the first metre, plus 10·PathLossExponent·log10(metres).
	PathLossExponent float64 `json:"path_loss_exponent"`
	// ANTRangeM, unless zero, makes clusters of nodes that are all this close to each other.
	ANTRangeM float64 `json:"ant_range_m"`
	// HandoverPercent of a battery is what a cluster's head uses before it hands over.
	HandoverPercent int `json:"handover_percent"`
	// PaperSchedule keeps to the paper's Algorithm 1.
	PaperSchedule bool `json:"paper_schedule"`

	BatteryMAh float64 `json:"battery_mah"`
	SleepUA    float64 `json:"sleep_ua"`
	ReceiveMA  float64 `json:"receive_ma"`
	SendMA     float64 `json:"send_ma"` // at +18 dBm
}

// DefaultSettings are the paper's, with an exponent that gives the 750 m hops of its farm.
func DefaultSettings() Settings {
	return Settings{
		CycleS: 600, PacketBytes: 64, FreqHz: 915e6, SF: 7, MaxSF: 7, PowerDBm: 18, MarginDB: 5, PathLossExponent: 3.5,
		HandoverPercent: 10, BatteryMAh: 2500, SleepUA: 25, ReceiveMA: 12.5, SendMA: 72.5,
	}
}

func within[T int | float64](name string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%s is %v, and must be from %v to %v", name, value, low, high)
}

// Check names the first setting that is out of range.
func (s Settings) Check() error {
	return cmp.Or(
		within("the cycle in seconds", s.CycleS, 1, 86400),
		within("the packet's size in bytes", s.PacketBytes, wire.DataHeaderBytes, wire.MaxBytes),
		within("the frequency in MHz", s.FreqHz/1e6, 100, 2500),
		within("the SF", s.SF, 7, 12),
		within("the highest SF", s.MaxSF, 0, 12),
		within("the power in dBm", s.PowerDBm, phy.MinDBm, 30),
		within("the margin in dB", s.MarginDB, 0, 60),
		within("the path-loss exponent", s.PathLossExponent, 1.5, 8),
		within("the ANT range in metres", s.ANTRangeM, 0, 200),
		within("the handover's share of a battery in percent", s.HandoverPercent, 1, 100),
		within("the battery's capacity in mAh", s.BatteryMAh, 0.1, 1e7),
		within("the sleep current in µA", s.SleepUA, 0.001, 1e5),
		within("the receive current in mA", s.ReceiveMA, s.SleepUA/1000, 1000),
		within("the send current in mA", s.SendMA, s.ReceiveMA, 5000),
	)
}

func seconds(s float64) time.Duration { return time.Duration(math.Round(s * float64(time.Second))) }

// inSeconds keeps microseconds.
func inSeconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e6 }

func rounded(x float64, decimals int) float64 {
	return math.Round(x*math.Pow10(decimals))/math.Pow10(decimals) + 0 // adding 0 turns −0 into 0
}

func (s Settings) profile() phy.Profile {
	return phy.Profile{
		SF: s.SF, MaxSF: max(s.SF, s.MaxSF), MaxDBm: s.PowerDBm, MarginDB: s.MarginDB, PacketBytes: s.PacketBytes, Cycle: seconds(s.CycleS),
		TolerancePPM: 2 * crystalPPM,
	}
}

func (s Settings) currents() phy.Currents {
	return phy.Currents{SleepMA: s.SleepUA / 1000, ReceiveMA: s.ReceiveMA, SendMA: s.SendMA}
}

// rssiAt is the path-loss model, at full power.
func (s Settings) rssiAt(distanceM float64) float64 {
	const lightMPerS = 299792458
	return float64(s.PowerDBm) - 20*math.Log10(4*math.Pi*s.FreqHz/lightMPerS) - 10*s.PathLossExponent*math.Log10(max(distanceM, 1))
}

// rangeFor is the inverse of rssiAt.
func (s Settings) rangeFor(rssiDBm float64) float64 {
	return math.Pow(10, (s.rssiAt(1)-rssiDBm)/(10*s.PathLossExponent))
}
