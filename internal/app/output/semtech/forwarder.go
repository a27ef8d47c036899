package semtech

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/meshtastic"
)

const (
	// The Things Stack drops a gateway's datagrams past 10 in 10 ms. Half that rate allows for a network's jitter.
	pushInterval    = 2 * time.Millisecond
	lastAckPatience = 500 * time.Millisecond
)

// DownlinkWarning is for the start of a run. The protocol has no way to tell ChirpStack that a gateway cannot transmit.
const DownlinkWarning = "warning: this gateway cannot send downlinks. The Things Stack passes over it by itself. " +
	"In ChirpStack, put it in a tenant of its own whose gateways are private for downlinks, or devices will miss join accepts and acks."

// EUI names a gateway.
type EUI [euiBytes]byte

// ParseEUI also takes The Things Stack's form, eui-0123456789abcdef.
func ParseEUI(typed string) (EUI, error) {
	data, err := text.ParseHex(strings.TrimPrefix(strings.ToLower(typed), "eui-"))
	if err != nil || len(data) != euiBytes {
		return EUI{}, errors.New("a gateway's EUI is 16 hex digits")
	}
	return EUI(data), nil
}

// HostEUI is the same in every run on one host, and marked as locally administered.
func HostEUI() EUI {
	name, _ := os.Hostname() // any name will do
	sum := sha256.Sum256([]byte("dechirp " + name))
	sum[0] = sum[0]&^1 | 2
	return EUI(sum[:euiBytes])
}

// Options set up a Forwarder.
type Options struct {
	EUI EUI
	// All forwards every frame, and not only good uplinks.
	All bool
	// KeepAlive and Report are the periods of PULL_DATA and of the statistics; 0 gives the usual 5 s and 30 s.
	KeepAlive, Report time.Duration
}

// Forwarder is an output.Sink that acts as a gateway that cannot transmit.
type Forwarder struct {
	Options
	conn     net.Conn
	acks     chan uint16
	stop     chan struct{}
	running  sync.WaitGroup
	unacked  int // frames in a row
	nextPush time.Time

	mu                   sync.Mutex
	token                uint16
	period               stat
	pushed, acked        int // in this period
	forwarded, confirmed int
	declined             int
	awaited              map[uint16]bool // the tokens of frames that are not acknowledged yet
}

// Dial starts a forwarder to udp://HOST[:PORT].
func Dial(url string, options Options) (*Forwarder, error) {
	address := strings.TrimSuffix(strings.TrimPrefix(url, "udp://"), "/")
	if strings.Contains(address, "/") || address == "" {
		return nil, fmt.Errorf("%q is not like udp://HOST:PORT", url)
	}
	if _, _, err := net.SplitHostPort(address); err != nil {
		address = net.JoinHostPort(strings.Trim(address, "[]"), "1700")
	}
	conn, err := net.Dial("udp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; check the address", err)
	}
	if options.KeepAlive == 0 {
		options.KeepAlive, options.Report = 5*time.Second, 30*time.Second
	}
	f := &Forwarder{Options: options, conn: conn, acks: make(chan uint16, 64), stop: make(chan struct{}), awaited: map[uint16]bool{}}
	f.send(pullData, f.nextToken(), nil)
	f.running.Go(f.keepAlive)
	f.running.Go(f.listen)
	return f, nil
}

func (f *Forwarder) nextToken() uint16 {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.token++
	return f.token
}

func (f *Forwarder) send(kind byte, token uint16, body any) {
	datagram := slices.Concat([]byte{version, byte(token >> 8), byte(token), kind}, f.EUI[:])
	if body != nil {
		encoded, _ := json.Marshal(body) // plain values
		datagram = append(datagram, encoded...)
	}
	// An error is the news that an earlier datagram found no server, and has cost this one. The server may come back.
	if _, err := f.conn.Write(datagram); err != nil {
		_, _ = f.conn.Write(datagram)
	}
}

func (f *Forwarder) count(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
}

func (f *Forwarder) keepAlive() {
	keepAlive, report := time.NewTicker(f.KeepAlive), time.NewTicker(f.Report)
	defer keepAlive.Stop()
	defer report.Stop()
	for {
		select {
		case <-f.stop:
			return
		case <-keepAlive.C:
			f.send(pullData, f.nextToken(), nil)
		case <-report.C:
			f.report()
		}
	}
}

func (f *Forwarder) report() {
	var s stat
	f.count(func() {
		s, f.period = f.period, stat{}
		s.AckPercent = math.Round(1000*min(1, float64(f.acked)/float64(max(1, f.pushed)))) / 10
		f.pushed, f.acked = 1, 0
	})
	s.Time = time.Now().UTC().Format("2006-01-02 15:04:05 GMT")
	f.send(pushData, f.nextToken(), map[string]stat{"stat": s})
}

func (f *Forwarder) listen() {
	for datagram := make([]byte, 1<<16); ; {
		n, err := f.conn.Read(datagram)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if n < headerBytes || datagram[0] != version {
			continue
		}
		switch token := binary.BigEndian.Uint16(datagram[1:]); datagram[3] {
		case pushAck:
			f.count(func() {
				f.acked++
				if f.awaited[token] {
					f.confirmed++
					delete(f.awaited, token)
				}
			})
			select {
			case f.acks <- token:
			default:
			}
		case pullResp:
			f.count(func() { f.period.Downlinks, f.declined = f.period.Downlinks+1, f.declined+1 })
			f.send(txAck, token, json.RawMessage(`{"txpk_ack":{"error":"TX_FREQ"}}`)) // no transmitter supports that frequency
		}
	}
}

// Write waits briefly for the server's answer, so that a recording's frames do not swamp it.
func (f *Forwarder) Write(h output.Heard) error {
	if h.ToForward != nil {
		h.Payload, h.CRC = h.ToForward, chirp.CRCOK
	}
	wanted := f.All || h.CRC == chirp.CRCOK && !h.Inverted && h.SyncWord != meshtastic.SyncWord
	f.count(func() {
		if f.period.Received++; h.CRC == chirp.CRCOK {
			f.period.Good++
		}
		if wanted {
			f.period.Forwarded, f.pushed, f.forwarded = f.period.Forwarded+1, f.pushed+1, f.forwarded+1
		}
	})
	if !wanted {
		return nil
	}
	end := h.Time.Add(time.Duration(h.DurationS * float64(time.Second)))
	if end.Year() < 2000 { // a recording does not say when it was made
		end = time.Now()
	}
	token, wait := f.nextToken(), 100*time.Millisecond
	if f.unacked++; f.unacked > 3 { // the server is far away, or gone
		wait = time.Millisecond
	}
	f.count(func() { f.awaited[token] = true })
	time.Sleep(time.Until(f.nextPush))
	f.nextPush = time.Now().Add(pushInterval)
	f.send(pushData, token, map[string][]rxpk{"rxpk": {newRxpk(h, end)}})
	for timeout := time.After(wait); ; {
		select {
		case acked := <-f.acks:
			if acked == token {
				f.unacked = 0
				return nil
			}
		case <-timeout:
			return nil
		}
	}
}

// Close waits a moment for the last acknowledgements, and sends the last statistics.
func (f *Forwarder) Close() error {
	close(f.stop)
	for timeout, waiting := time.After(lastAckPatience), f.isAwaiting(); waiting; {
		select {
		case <-f.acks:
			waiting = f.isAwaiting()
		case <-timeout:
			waiting = false
		}
	}
	time.Sleep(time.Until(f.nextPush))
	f.report()
	err := f.conn.Close()
	f.running.Wait()
	return err
}

func (f *Forwarder) isAwaiting() (is bool) {
	f.count(func() { is = len(f.awaited) > 0 })
	return is
}

// Summary says what became of the frames. It may be called after Close.
func (f *Forwarder) Summary() string {
	summary := fmt.Sprintf("Forwarded %s to %s as gateway %x", text.Count(f.forwarded, "frame"), f.conn.RemoteAddr(), f.EUI)
	if f.confirmed > 0 {
		summary += fmt.Sprintf(", with %d acknowledged", f.confirmed)
	}
	if f.declined > 0 {
		summary += ", and declined " + text.Count(f.declined, "downlink")
	}
	if f.forwarded > 0 && f.confirmed == 0 {
		summary += ".\nwarning: the server acknowledged none; check its address, and that it knows this gateway"
	}
	return summary + "."
}
