package agreement

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/sim/story"
	"github.com/dechirp/dechirp/internal/stream/rtlwire"
)

const loopback = "127.0.0.1:0"

func (p *play) listen() ([]story.Result, error) {
	return p.forwarding(firstReceiver, func(r *story.Result, flags []string) error {
		return p.dayByDay(r, func(day int) error { return p.listenTo(day, r, flags) })
	})
}

func (p *play) listenTo(day int, r *story.Result, flags []string) error {
	samples, err := os.ReadFile(filepath.Join(p.dir, p.recording(0, day)))
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", loopback)
	if err != nil {
		return err
	}
	var radio sync.WaitGroup
	defer radio.Wait()
	defer func() { _ = listener.Close() }() // in case no client came
	radio.Go(func() { actAsRadio(listener, samples, p.RateHz) })

	// Half a sample short, since the duration is rounded up to whole samples.
	duration := time.Duration((float64(len(samples)/sampleBytes) - 0.5) / p.RateHz * float64(time.Second))
	return p.runInto(r, append([]string{"listen", "rtl_tcp://" + listener.Addr().String(), "--duration", duration.String()}, flags...)...)
}

const sampleBytes = 2

// actAsRadio gives one client a recording's very bytes. What the client can hold goes at once, and the rest at a
// radio's pace. A failure shows in the client.
func actAsRadio(listener net.Listener, samples []byte, rateHz float64) {
	const heldSamples, step, tunerR820T, gains = 1_000_000, 50 * time.Millisecond, 5, 29
	conn, err := listener.Accept()
	if err != nil {
		return
	}
	defer func() { _ = conn.Close() }()

	_, err = conn.Write(append([]byte(rtlwire.Magic), 0, 0, 0, tunerR820T, 0, 0, 0, gains))
	for n := heldSamples * sampleBytes; err == nil && len(samples) > 0; n = sampleBytes * int(step.Seconds()*rateHz) {
		n = min(n, len(samples))
		_, err = conn.Write(samples[:n])
		samples = samples[n:]
		time.Sleep(step)
	}
	_, _ = io.Copy(io.Discard, conn) // its commands, until it leaves
}
