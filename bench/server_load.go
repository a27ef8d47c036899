package main

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

const serverCodec, serverLoadEdges = "dare:1/2,8", 12

// serverLoad makes up edges' copies of many devices' DaRe frames, at the level of symbols. Edges are in groups
// of three that hear the same devices, and their clocks are up to 40 ms apart.
type serverLoad struct {
	*rand.Rand
	copiesPerFrame int
	// damaged is the share of the frames that no edge reads alone, and lost the share that none hears.
	damaged, lost float64
	encoders      []*pipeline.Encoder
	counters      []uint32
	publishers    []*edge.Publisher
	closers       []func()
	offsetsS      []float64
	progress      atomic.Int64

	mu     sync.Mutex
	sentAt map[string]time.Time // by payload, in hex
}

func serverUnit(device int, counter uint32) []byte {
	return binary.LittleEndian.AppendUint32(nil, (uint32(device)<<12+counter)*2654435761)
}

func serverDevice(device int) []byte {
	return binary.BigEndian.AppendUint32(nil, uint32(device)*2246822519)
}

func (g *serverLoad) open(url string, devices int) error {
	spec, err := pipeline.ParseCodes(serverCodec)
	for i := 0; i < devices && err == nil; i++ {
		var e *pipeline.Encoder
		e, err = pipeline.NewEncoder(spec, serverDevice(i))
		g.encoders = append(g.encoders, e)
	}
	g.counters, g.sentAt = make([]uint32, devices), map[string]time.Time{}
	for i := 0; i < serverLoadEdges && err == nil; i++ {
		conn, err := edge.Connect(url, "", "")
		if err != nil {
			return err
		}
		offsetS := 0.04 * (g.Float64() - 0.5)
		p, err := edge.NewPublisher(conn, edge.Options{Whole: true, Progress: func() float64 { return float64(g.progress.Load())/1e6 + offsetS }})
		if err != nil {
			return err
		}
		g.publishers, g.offsetsS, g.closers = append(g.publishers, p), append(g.offsetsS, offsetS), append(g.closers, conn.Close)
	}
	return err
}

// close returns the number of copies that were acknowledged, and their bytes.
func (g *serverLoad) close() (copies, bytes int, err error) {
	for i, p := range g.publishers {
		if closeErr := p.Close(context.Background()); closeErr != nil {
			err = closeErr
		}
		copies, bytes = copies+p.Counts().Stored, bytes+p.Counts().StoredBytes
		g.closers[i]()
	}
	return copies, bytes, err
}

// run sends so many copies a second, for a time. A machine that cannot keep up sends fewer.
func (g *serverLoad) run(perS float64, duration time.Duration) error {
	began := time.Now()
	for frame, copies := 0, 0; time.Since(began) < duration; time.Sleep(2 * time.Millisecond) {
		due := perS * time.Since(began).Seconds()
		for ; float64(copies) < due && time.Since(began) < duration; frame++ {
			sent, err := g.send(frame % len(g.encoders))
			if copies += sent; err != nil {
				return err
			}
		}
		g.progress.Store(time.Now().UnixMicro())
	}
	return nil
}

func (g *serverLoad) send(device int) (copies int, err error) {
	g.counters[device]++
	payload, _, err := g.encoders[device].Encode(serverUnit(device, g.counters[device]))
	if err != nil || g.Float64() < g.lost {
		return 0, err
	}
	f := chirp.Frame{Settings: chirp.DefaultSettings([]int{7, 7, 7, 7, 8, 8, 9, 10}[device/4%8], 125e3), FreqHz: 867.1e6 + 200e3*float64(g.IntN(8))}
	symbols := coding.Encode(coding.Layout{SF: f.SF, CR: int(f.CodingRate), Length: len(payload), CRC: true}, payload, nil)
	now, isDamaged := time.Now(), g.Float64() < g.damaged
	f.DurationS = (12.25 + float64(len(symbols))) * float64(int(1)<<f.SF) / f.BandwidthHz
	g.mu.Lock()
	g.sentAt[hex.EncodeToString(payload)] = now
	g.mu.Unlock()
	for k := range g.copiesPerFrame {
		e := (3*device + k) % serverLoadEdges
		f.TimeS, f.SNRdB = float64(now.UnixMicro())/1e6-f.DurationS+g.offsetsS[e], -5-5*g.Float64()
		g.hear(&f, payload, symbols, k, isDamaged || k > 0 && g.IntN(3) == 0)
		if err := g.publishers[e].Send(combine.Copy{Receiver: fmt.Sprint("edge-", e), Frame: f}); err != nil {
			return k, err
		}
	}
	return g.copiesPerFrame, nil
}

// hear gives a frame an error map. A damaged copy has three symbols wrong, in a stretch that is its own.
func (g *serverLoad) hear(f *chirp.Frame, payload []byte, symbols []uint16, k int, isDamaged bool) {
	const rivals = 9
	f.CRC, f.Payload = chirp.CRCOK, payload
	f.ErrorMap = chirp.ErrorMap{Symbols: make([]chirp.Symbol, len(symbols)), BytePError: make([]float64, len(payload))}
	all := make([]chirp.Candidate, 0, (1+rivals)*len(symbols))
	for i, value := range symbols {
		first, right := len(all), 0.9999
		if g.IntN(2) == 0 {
			right = 0.9
		}
		if at := i - 9 - 5*k; isDamaged && at >= 0 && at < 3 {
			value, right = value^0x55, 0.3
		}
		all = append(all, chirp.Candidate{Value: int(value), Probability: right})
		for r := 1; r <= rivals && right < 0.99; r++ {
			all = append(all, chirp.Candidate{Value: (int(value) + 4*(r+rivals*k)) % (1 << f.SF), Probability: 0.008})
		}
		f.ErrorMap.Symbols[i].Candidates = all[first:]
	}
	if isDamaged {
		f.CRC, f.Payload = chirp.CRCBad, slices.Clone(payload)
		f.Payload[3+2*k] ^= 0x5a
	}
}
