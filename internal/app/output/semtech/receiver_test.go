package semtech

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/recovery/combine"
)

func TestReceiveRealDatagrams(t *testing.T) {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	news := make(chan string, 8)
	go Receive(conn, func(c combine.Copy) {
		news <- fmt.Sprintf("SF%d %.0f %.0f %v %s %d", c.SF, c.BandwidthHz, c.FreqHz, c.SNRdB, c.CRC, len(c.Payload))
	}, func(error) { news <- "refused" })
	gateway, err := net.Dial("udp", conn.LocalAddr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = gateway.Close() }()
	first, _ := os.ReadFile(outside.Path(t, "messages/push-data.bin"))
	second, _ := os.ReadFile(outside.Path(t, "messages/push-data-v2.bin"))
	for _, datagram := range [][]byte{first, first, second, bytes.Replace(first, []byte(`"stat":1`), []byte(`"stat":-1`), 1), first[:40]} {
		ack := make([]byte, 16)
		_, _ = gateway.Write(datagram)
		if n, _ := gateway.Read(ack); !bytes.Equal(ack[:n], append(datagram[:3:3], pushAck)) {
			t.Errorf("the answer is %x", ack[:n])
		}
	}
	for _, want := range []string{"SF8 500000 912600000 10.8 ok 23", "SF10 125000 903900000 10 ok 16", "SF8 500000 912600000 10.8 bad 23", "refused"} {
		if got := <-news; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
