package semtech

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
)

func TestForwarderActsAsAGateway(t *testing.T) {
	server, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = server.Close() }()
	f, err := Dial("udp://"+server.LocalAddr().String(), Options{EUI: EUI([]byte("ABCDEFGH")), KeepAlive: 10 * time.Millisecond, Report: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	// await returns the token and the JSON of the next datagram of a kind.
	var gateway net.Addr
	await := func(kind byte) (token, body string) {
		for datagram := make([]byte, 2000); ; {
			_ = server.SetDeadline(time.Now().Add(time.Minute))
			n, from, err := server.ReadFrom(datagram)
			if gateway = from; err != nil || datagram[0] != 2 || string(datagram[4:12]) != "ABCDEFGH" {
				t.Fatalf("%q, %v", datagram[:n], err)
			} else if datagram[3] == kind {
				return string(datagram[1:3]), string(datagram[12:n])
			}
		}
	}
	await(2)
	await(2)
	for _, datagram := range []string{"", "\x02junk", "\x02xy\x03" + `{"txpk":{"imme":true}}`} {
		if _, err := server.WriteTo([]byte(datagram), gateway); err != nil {
			t.Fatal(err)
		}
	}
	if token, body := await(5); token != "xy" || body != `{"txpk_ack":{"error":"TX_FREQ"}}` {
		t.Errorf("declined with %q, %s", token, body)
	}

	good := output.Heard{ChannelHz: 868.3e6, Channel: 1, Time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), Frame: chirp.Frame{
		Settings: chirp.DefaultSettings(9, 125e3), TimeS: 4295, DurationS: 0.25, SNRdB: -7.26, CRC: chirp.CRCOK, Payload: []byte{1, 2},
	}}
	bad, downlink := good, good
	bad.CRC, downlink.Inverted = chirp.CRCBad, true
	for _, h := range []output.Heard{bad, downlink, good} {
		if err := f.Write(h); err != nil {
			t.Fatal(err)
		}
	}
	want := `{"rxpk":[{"time":"2026-01-02T03:04:05.250000Z","tmst":282704,"freq":868.3,"chan":1,"rfch":0,"stat":1,"modu":"LORA",` +
		`"datr":"SF9BW125","codr":"4/5","rssi":-116,"lsnr":-7.3,"size":2,"data":"AQI=","rsig":[{"ant":1,"chan":1,"rssic":-116,"lsnr":-7.3}]}]}`
	if _, body := await(0); body != want {
		t.Errorf("got %s", body)
	}
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	if _, body := await(0); !strings.HasSuffix(body, ` GMT","rxnb":3,"rxok":2,"rxfw":1,"ackr":0,"dwnb":1,"txnb":0}}`) || !strings.Contains(f.Summary(), "acknowledged none") {
		t.Errorf("got %s, and %s", body, f.Summary())
	}
}

func TestFramesArePacedAndTheirAcknowledgementsCounted(t *testing.T) {
	const frames, ignored = 40, 7
	server, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = server.Close() }()
	go func() {
		for datagram, count := make([]byte, 2000), 0; ; {
			n, from, err := server.ReadFrom(datagram)
			if err != nil {
				return
			}
			if strings.Contains(string(datagram[:n]), "rxpk") {
				count++
			}
			for i := 0; i < 2 && count != ignored && datagram[3] == pushData; i++ { // a network may double a datagram
				_, _ = server.WriteTo([]byte{version, datagram[1], datagram[2], pushAck}, from)
			}
		}
	}()

	f, err := Dial(server.LocalAddr().String(), Options{All: true})
	if err != nil {
		t.Fatal(err)
	}
	began := time.Now()
	for range frames {
		if err := f.Write(output.Heard{}); err != nil {
			t.Fatal(err)
		}
	}
	// The one that is ignored waits 100 ms. A slow machine only makes this longer.
	if took := time.Since(began); took < 100*time.Millisecond+(frames-2)*time.Millisecond {
		t.Errorf("%d frames took only %v", frames, took)
	}
	if err := f.Close(); err != nil || !strings.Contains(f.Summary(), "40 frames") || !strings.Contains(f.Summary(), "39 acknowledged") {
		t.Errorf("%s %v", f.Summary(), err)
	}
}
