// Package pcap writes frames for Wireshark.
package pcap

import (
	"encoding/binary"
	"io"
	"math"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
)

// loRaTap is the header of version 0; Wireshark 4.0 silently misreads version 1.
type loRaTap struct {
	Version, _                       uint8
	Length                           uint16
	FreqHz                           uint32
	Bandwidth, SF                    uint8 // in steps of 125 kHz
	PacketRSSI, MaxRSSI, CurrentRSSI uint8 // dBm + 139
	SNR                              int8  // quarters of a dB
	SyncWord                         uint8
}

// loRaTapBandwidth returns 0 for a bandwidth that is no whole number of steps, rather than name another.
func loRaTapBandwidth(hz float64) uint8 {
	const stepHz = 125e3
	if math.Mod(hz, stepHz) != 0 {
		return 0
	}
	return uint8(hz / stepHz)
}

type sink struct {
	*pcapgo.Writer
	io.Closer
}

// New writes LoRaTap, unbuffered, so that Wireshark can read it from a pipe. It leaves out bad frames,
// which that header has no way to mark.
func New(w io.WriteCloser) (output.Sink, error) {
	const linkTypeLoRaTap, snapBytes = 270, 65535
	p := sink{pcapgo.NewWriter(w), w}
	return p, p.WriteFileHeader(snapBytes, linkTypeLoRaTap)
}

func (p sink) Write(h output.Heard) error {
	if h.CRC == chirp.CRCBad {
		return nil
	}
	rssi := uint8(max(0, min(254, h.RSSIdBm()+139)))
	packet, _ := binary.Append(nil, binary.BigEndian, loRaTap{
		Length: 15, FreqHz: uint32(max(0, min(math.MaxUint32, h.ChannelHz))), Bandwidth: loRaTapBandwidth(h.BandwidthHz), SF: uint8(h.SF),
		PacketRSSI: rssi, MaxRSSI: rssi, CurrentRSSI: rssi, SNR: int8(max(-128, min(127, math.Round(4*h.SNRdB)))), SyncWord: h.SyncWord,
	})
	packet = append(packet, h.Payload...)
	return p.WritePacket(gopacket.CaptureInfo{Timestamp: h.Time, CaptureLength: len(packet), Length: len(packet)}, packet)
}
