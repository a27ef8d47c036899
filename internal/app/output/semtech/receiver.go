package semtech

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"strings"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/combine"
)

// Receive answers stock gateways until conn is closed, and gives heard each LoRa frame, bad ones too. A frame is
// taken to have ended as its datagram came, since few gateways know the time. refused is told of what is malformed.
func Receive(conn net.PacketConn, heard func(combine.Copy), refused func(error)) {
	var heardBefore repeats
	for buffer := make([]byte, 1<<16); ; {
		n, from, err := conn.ReadFrom(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			continue
		}
		datagram := buffer[:n]
		if n < headerBytes+euiBytes || datagram[0] < 1 || datagram[0] > version {
			refused(errors.New("a datagram is not of the packet forwarder's protocol"))
			continue
		}
		if ack, ok := map[byte]byte{pushData: pushAck, pullData: pullAck}[datagram[3]]; ok {
			_, _ = conn.WriteTo([]byte{datagram[0], datagram[1], datagram[2], ack}, from) // the gateway only counts these
		}
		if datagram[3] != pushData {
			continue
		}
		var body struct{ Rxpk []json.RawMessage }
		if err := json.Unmarshal(datagram[headerBytes+euiBytes:], &body); err != nil {
			refused(fmt.Errorf("a gateway's JSON: %w", err))
		}
		for _, packet := range body.Rxpk {
			if f, err := parseRxpk(packet, time.Now()); err != nil {
				refused(err)
			} else if gateway := hex.EncodeToString(datagram[headerBytes:][:euiBytes]); !heardBefore.has(gateway + string(packet)) {
				heard(combine.Copy{Receiver: gateway, Frame: f})
			}
		}
	}
}

// repeats finds the datagrams that the network delivered twice. Their tmst tells them from a device's own repeats.
type repeats struct {
	since         time.Time
	recent, older map[[sha256.Size]byte]bool
}

func (r *repeats) has(text string) bool {
	if time.Since(r.since) > 2*time.Second {
		r.recent, r.older = map[[sha256.Size]byte]bool{}, r.recent
		if time.Since(r.since) > 4*time.Second {
			r.older = nil
		}
		r.since = time.Now()
	}
	sum := sha256.Sum256([]byte(text))
	seen := r.recent[sum] || r.older[sum]
	r.recent[sum] = true
	return seen
}

func parseCodr(codr string) (cr int, ok bool) {
	if strings.EqualFold(codr, "4/7LI") { // early 2.4 GHz gateways' name for 4/8LI
		return coding.CR48Long, true
	}
	return coding.ParseRate("4/" + strings.TrimPrefix(codr, "4/"))
}

func parseRxpk(packet []byte, end time.Time) (f chirp.Frame, err error) {
	var in struct {
		Freq             float64
		Stat             int
		Datr, Codr, Data string
		Lsnr             *float64
		Rsig             []struct{ Lsnr float64 }
	}
	if err := json.Unmarshal(packet, &in); err != nil {
		return f, fmt.Errorf("an rxpk is not a LoRa frame: %w", err)
	}
	var sf, kHz int
	if _, err := fmt.Sscanf(in.Datr, "SF%dBW%d", &sf, &kHz); err != nil || sf < 5 || sf > 12 || waveform.Bandwidth(1e3*float64(kHz)) == 0 {
		return f, fmt.Errorf("datr %.20q is not like SF7BW125", in.Datr)
	}
	f.Settings = chirp.DefaultSettings(sf, waveform.Bandwidth(1e3*float64(kHz)))
	if cr, ok := parseCodr(in.Codr); ok {
		f.CodingRate = chirp.CodingRate(cr)
	}
	if f.Payload, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(in.Data, "=")); err != nil || len(f.Payload) > coding.MaxLength {
		return f, errors.New("an rxpk's data is not base64 of up to 255 bytes")
	}
	for status, number := range statuses {
		if number == in.Stat {
			f.CRC = status
		}
	}
	for i, antenna := range in.Rsig {
		if i == 0 || antenna.Lsnr > f.SNRdB {
			f.SNRdB = antenna.Lsnr
		}
	}
	if in.Lsnr != nil {
		f.SNRdB = *in.Lsnr
	}
	if f.CRC == "" || in.Freq <= 0 || in.Freq > 1e5 || math.Abs(f.SNRdB) > 1e3 {
		return f, errors.New("an rxpk's stat, freq or lsnr is out of range")
	}
	f.FreqHz, f.SyncWord, f.HasCRC = math.Round(in.Freq*1e6), lorawan.SyncWord, f.CRC != chirp.CRCNone
	layout := coding.Layout{SF: sf, CR: int(f.CodingRate), Length: len(f.Payload), CRC: f.HasCRC, LDRO: f.LDRO}
	f.DurationS = (float64(f.Preamble+layout.Symbols()) + 4.25) * float64(int(1)<<sf) / f.BandwidthHz
	f.TimeS = float64(end.UnixMicro())/1e6 - f.DurationS
	return f, nil
}
