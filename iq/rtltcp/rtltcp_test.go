package rtltcp

import (
	"encoding/binary"
	"math"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/dechirp/dechirp/internal/stream/rtlwire"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/rtlsdr"
)

func TestAWrongRateIsToldOnceAndAStallIsNot(t *testing.T) {
	for _, c := range []struct {
		rateHz, stallS, toldByS float64
	}{{2e6, 0, 0}, {2.0002e6, 0, 0}, {2e6, 1.5, 0}, {1e6, 0, 4}, {2.4e6, 0, 5}, {2.048e6, 0, 18}} {
		w, sent := rateWatch{askedHz: 2e6}, 0
		var toldS []float64
		for step := range 1000 {
			nowS := 0.06 * float64(step)
			if nowS > 10 && nowS < 10+c.stallS {
				continue
			}
			bytes := int(2*c.rateHz*nowS) - sent
			sent += bytes
			hz, isWrong := w.add(time.Unix(1, int64(nowS*1e9)), bytes)
			if isWrong && math.Abs(hz/c.rateHz-1) < 0.01 {
				toldS = append(toldS, nowS)
			}
		}
		if w.told != (c.toldByS > 0) || w.told && (len(toldS) != 1 || toldS[0] > c.toldByS) {
			t.Errorf("%+v: told at %v s", c, toldS)
		}
	}
}

func TestTheTunerGetsAGainThatItHasAndTheBiasTeeEndsOff(t *testing.T) {
	for greeting, wantGain := range map[string]uint32{
		"RTL0\x00\x00\x00\x01\x00\x00\x00\x0e": 290, // E4000
		"RTL0\x00\x00\x00\x05\x00\x00\x00\x1d": 297, // R820T
		"RTL0\x00\x00\x00\x05\x00\x00\x00\x16": 300, // another radio behind the protocol
	} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		settings := make(chan map[uint8][]uint32)
		go func() {
			got := map[uint8][]uint32{}
			defer func() { settings <- got }()
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			defer func() { _, _ = conn.Close(), listener.Close() }()
			_, _ = conn.Write(append([]byte(greeting), make([]byte, 4096)...))
			for command := new(rtlwire.Command); binary.Read(conn, binary.BigEndian, command) == nil; {
				got[command.Code] = append(got[command.Code], command.Value)
			}
		}()

		radio, err := Dial(t.Context(), listener.Addr().String(), iq.Tuning{RateHz: 1e6, CenterHz: 868e6, BiasTee: true}, rtlsdr.Gain{DB: 30}, nil)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := radio.Read(make([]complex64, 4096)); err != nil {
			t.Fatal(err)
		}
		if err := radio.Close(); err != nil {
			t.Fatal(err)
		}
		if got := <-settings; !slices.Equal(got[rtlwire.SetGain], []uint32{wantGain}) || !slices.Equal(got[rtlwire.SetBiasTee], []uint32{1, 0}) {
			t.Errorf("after %q the server got %v", greeting, got)
		}
	}
}
