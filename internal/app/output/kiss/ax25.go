package kiss

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/message/aprs"
)

// toAX25 returns a packet as the UI frame that APRS programs take, with no flags and no checksum. It reports false
// for any other payload, and for an address that AX.25 cannot hold, as LoRa-APRS allows more.
//
//	destination 7 │ source 7 │ path 7 each │ 03 │ f0 │ information
func toAX25(payload []byte) (frame []byte, ok bool) {
	const (
		callBytes, maxSSID            = 6, 15
		reserved, commandOrUsed, last = 0x60, 0x80, 0x01
		unnumbered, noLayer3          = 0x03, 0xf0
	)
	p := aprs.Read(payload)
	if p == nil {
		return nil, false
	}
	_, information, _ := strings.Cut(strings.TrimRight(string(payload), "\r\n\x00"), ":") // as sent, where TNC2 has escapes

	used := len(p.Relays())
	for i, address := range append([]string{p.Destination, p.Source}, p.Path...) {
		call, suffix, hasSSID := strings.Cut(strings.ToUpper(strings.TrimSuffix(address, "*")), "-")
		ssid, err := strconv.ParseUint(suffix, 10, 8)
		if call == "" || len(call) > callBytes || hasSSID && (err != nil || ssid > maxSSID) {
			return nil, false
		}
		for _, c := range fmt.Appendf(nil, "%-*s", callBytes, call) {
			frame = append(frame, c<<1)
		}
		flags := reserved | byte(ssid)<<1
		if i == 0 || i >= 2 && i-2 < used {
			flags |= commandOrUsed
		}
		frame = append(frame, flags)
	}
	frame[len(frame)-1] |= last
	return append(append(frame, unnumbered, noLayer3), information...), true
}
