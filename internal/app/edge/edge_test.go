package edge

import (
	"context"
	"errors"
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/combine"
)

func copyAt(timeS float64) combine.Copy {
	return combine.Copy{Receiver: "roof", Frame: chirp.Frame{Settings: chirp.DefaultSettings(7, 125e3), TimeS: timeS, CRC: chirp.CRCOK, Payload: []byte{1}}}
}

func TestMessagesAreReadWholeOrNotAtAll(t *testing.T) {
	sent := Message{Header{Recording, 7, 1.5}, true, copyAt(2)}
	data, err := sent.Marshal()
	if got, parseErr := ParseMessage(data); errors.Join(err, parseErr) != nil || got.Header != sent.Header || !got.Ask || got.TimeS != 2 || got.Receiver != "roof" {
		t.Fatalf("got %+v, %v, %v", got, err, parseErr)
	}
	for n := range data {
		if _, err := ParseMessage(data[:n]); err == nil {
			t.Errorf("%d bytes of %d were taken", n, len(data))
		}
	}
	data[0] = NewestVersion + 1
	if _, err := ParseMessage(data); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer version gave %v", err)
	}
	mark := Mark{sent.Header, true, [Partitions]uint64{1, 300}}
	if got, err := ParseMark(mark.marshal()); err != nil || got != mark {
		t.Errorf("got %+v, %v", got, err)
	}
}

type noNetwork struct{}

func (noNetwork) Dial(string, string) (net.Conn, error) { return nil, net.ErrClosed }

func TestBacklogKeepsTheNewest(t *testing.T) {
	conn, err := Connect("nats://127.0.0.1:4222", "", "", nats.RetryOnFailedConnect(true), nats.SetCustomDialer(noNetwork{}))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	p, err := NewPublisher(conn, Options{Kind: Live})
	const n = MaxBacklog + 2*window
	for i := 0; i < n && err == nil; i++ {
		err = p.Send(copyAt(float64(i)))
	}
	ended, cancel := context.WithCancel(t.Context())
	if cancel(); err != nil || !errors.Is(p.Close(ended), ErrNoServer) {
		t.Fatal("the frames were not left waiting:", err)
	}
	newest, _ := ParseMessage(p.backlog[len(p.backlog)-1].msg.Data)
	if c := p.Counts(); c.Waiting < MaxBacklog || c.Waiting > MaxBacklog+window || c.Waiting+c.Dropped != n || newest.TimeS != n-1 {
		t.Errorf("the counts are %+v, and the newest is %g", c, newest.TimeS)
	}
}
