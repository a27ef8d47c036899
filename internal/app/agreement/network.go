package agreement

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"net"
)

// Semtech's packet forwarder protocol: version │ token 2 │ kind │ the gateway's EUI 8 │ JSON.
const (
	semtechVersion          = 2
	pushData, pushAck       = 0, 1
	kindAt, semtechPreamble = 3, 12
)

// push is the JSON of a gateway's datagram.
type push struct {
	Packets []packet `json:"rxpk"`
}

type packet struct {
	Timestamp  uint32  `json:"tmst"`
	FreqMHz    float64 `json:"freq"`
	Status     int     `json:"stat"`
	Modulation string  `json:"modu"`
	DataRate   string  `json:"datr"`
	CodingRate string  `json:"codr"`
	SNRdB      float64 `json:"lsnr"`
	Data       []byte  `json:"data"`
}

// networkServer notes what is forwarded to it.
type networkServer struct {
	conn     net.PacketConn
	payloads []string
	ended    chan error
}

var endMark = []byte("end")

func newNetworkServer() (*networkServer, error) {
	conn, err := net.ListenPacket("udp", loopback)
	if err != nil {
		return nil, err
	}
	n := &networkServer{conn: conn, ended: make(chan error, 1)}
	go func() { n.ended <- n.serve() }()
	return n, nil
}

func (n *networkServer) url() string { return "udp://" + n.conn.LocalAddr().String() }

func (n *networkServer) serve() error {
	for buffer := make([]byte, 1<<16); ; {
		size, from, err := n.conn.ReadFrom(buffer)
		datagram := buffer[:size]
		if err != nil || bytes.Equal(datagram, endMark) {
			return err
		}
		if size <= semtechPreamble || datagram[kindAt] != pushData {
			continue
		}

		var body push
		if err := json.Unmarshal(datagram[semtechPreamble:], &body); err != nil {
			return err
		}
		for _, p := range body.Packets {
			n.payloads = append(n.payloads, hex.EncodeToString(p.Data))
		}
		_, _ = n.conn.WriteTo(append(datagram[:kindAt], pushAck), from) // the sender may have gone
	}
}

// close returns all that was sent before it, which a mark of its own shows to have been read.
func (n *networkServer) close() ([]string, error) {
	_, err := n.conn.WriteTo(endMark, n.conn.LocalAddr())
	if err != nil {
		return nil, cmp.Or(err, n.conn.Close())
	}
	err = <-n.ended
	return n.payloads, cmp.Or(err, n.conn.Close())
}
