package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/chromedp/chromedp"
	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/replay"
)

func init() {
	experiments = append(experiments, experiment{"live/page", delayToPage}, experiment{"live/mqtt", delayToBroker}, experiment{"live/waterfall", waterfallCost})
}

// playNeighbourhood has quiet air first, while the page loads, and last, while the final frames come through.
func (l *lab) playNeighbourhood(ctx context.Context) (liveRadio, error) {
	const quietS = 4
	scene := neighbourhood.Scene(l.nextSeed(), float64(l.count(40)))
	for i := range scene.Frames {
		scene.Frames[i].TimeS += quietS
	}
	scene.DurationS += 2 * quietS
	return playLive(ctx, scene)
}

// stamped is a frame or a message, as far as its delay needs.
type stamped struct {
	TimeS float64 `json:"time_s"`
	CRC   string  `json:"crc"`
}

// delayS is from the last chirp of the frame that began nearest to a stamp.
func (r liveRadio) delayS(s stamped, arrived time.Time) float64 {
	sent := slices.MinFunc(r.Frames, func(a, b replay.Transmission) int {
		return cmp.Compare(math.Abs(a.TimeS-s.TimeS), math.Abs(b.TimeS-s.TimeS))
	})
	return arrived.Sub(r.began()).Seconds() - sent.EndS()
}

// delayToPage measures until each message is in the page's list, in Chromium.
func delayToPage(l *lab) error {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	ctx, closeBrowser := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.WindowSize(1400, 1000), chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))...)
	defer closeBrowser()
	tab, _ := chromedp.NewContext(ctx)
	if err := chromedp.Do(tab); err != nil {
		return fmt.Errorf("this needs Chromium: %w", err)
	}

	radio, err := l.playNeighbourhood(ctx)
	if err != nil {
		return err
	}
	listen, err := serverStart(exec.Command(l.binary, radio.listenArgs("--web", "0")...), "Ctrl-C")
	if err != nil {
		return err
	}
	defer listen.kill()
	if err := chromedp.Do(tab, chromedp.Navigate(listen.urls["http"])); err != nil {
		return err
	}

	const lastLookS = 2 // before listen ends, and takes the page with it
	arrivals, err := watchMessageList(tab, radio.began().Add(time.Duration((radio.DurationS-lastLookS)*float64(time.Second))))
	if err != nil {
		return err
	}
	messages, err := serverList[stamped](listen, "/api/v1/messages")
	if err != nil {
		return err
	}

	var all delays
	for i := range min(len(messages), len(arrivals)) { // both are in the order in which they were first heard
		all = append(all, radio.delayS(messages[i], arrivals[i]))
	}
	l.heading("Messages read", "Shown in Chromium", delaysHeading)
	l.row("%d | %d | %v", len(messages), len(arrivals), all)
	l.note("")
	return nil
}

// watchMessageList returns the times at which the list grew by each message. It shows at most 100.
func watchMessageList(tab context.Context, until time.Time) (arrivals []time.Time, _ error) {
	tab, cancel := context.WithDeadline(tab, until)
	defer cancel()
	for {
		next := fmt.Sprintf(`document.querySelector("#message-list li:nth-child(%d)") !== null`, len(arrivals)+1)
		err := chromedp.Do(tab, chromedp.Poll[chromedp.Void](next, chromedp.WithPollingMutation(), chromedp.WithPollingTimeout(0)))
		if errors.Is(err, context.DeadlineExceeded) {
			return arrivals, nil
		} else if err != nil {
			return nil, err
		}
		arrivals = append(arrivals, time.Now())
	}
}

// startMosquitto returns the broker, and its address on loopback.
func (l *lab) startMosquitto() (*serverProcess, string, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, "", err
	}
	host, port, _ := strings.Cut(address, ":")
	config := filepath.Join(l.dir, "mosquitto.conf")
	if err := os.WriteFile(config, fmt.Appendf(nil, "listener %s %s\nallow_anonymous true\nconnection_messages false\n", port, host), 0o600); err != nil {
		return nil, "", err
	}

	program, err := exec.LookPath("mosquitto")
	if err != nil {
		program = "/usr/sbin/mosquitto" // Debian's, which is not on a user's PATH
	}
	broker, err := serverStart(exec.Command(program, "-c", config), "running")
	return broker, address, err
}

// delayToBroker measures until a subscriber of mosquitto has each good frame.
func delayToBroker(l *lab) error {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	broker, address, err := l.startMosquitto()
	if err != nil {
		return fmt.Errorf("this needs mosquitto: %w", err)
	}
	defer broker.kill()
	radio, err := l.playNeighbourhood(ctx)
	if err != nil {
		return err
	}

	delaysS := make(chan float64, 2*len(radio.Frames))
	subscriber := paho.NewClient(paho.NewClientOptions().AddBroker("tcp://" + address))
	if token := subscriber.Connect(); token.Wait() && token.Error() != nil {
		return token.Error()
	}
	defer subscriber.Disconnect(0)
	subscribed := subscriber.Subscribe("dechirp/+/frames", 0, func(_ paho.Client, m paho.Message) {
		var frame stamped
		if json.Unmarshal(m.Payload(), &frame) == nil && frame.CRC == "ok" {
			delaysS <- radio.delayS(frame, time.Now())
		}
	})
	if subscribed.Wait() && subscribed.Error() != nil {
		return subscribed.Error()
	}
	if _, err := l.runBinary(nil, radio.listenArgs("--mqtt", "mqtt://"+address)...); err != nil {
		return err
	}

	var all delays
	for len(delaysS) > 0 {
		all = append(all, <-delaysS)
	}
	l.heading("Frames sent", "Good frames from mosquitto", delaysHeading)
	l.row("%d | %d | %v", len(radio.Frames), len(all), all)
	l.note("")
	return nil
}

// waterfallCost listens to one channel at 2.4 MS/s, with and without a reader of the waterfall's rows.
func waterfallCost(l *lab) error {
	scene := replay.Gateway(l.nextSeed(), float64(l.count(30)))
	scene.RateHz = 2.4e6
	l.heading("Waterfall", "Its bytes a second", "CPU of listen, share of a core")
	for _, state := range []string{"closed", "open"} {
		streamed, cpuS, err := l.listenWithWaterfall(scene, state == "open")
		if err != nil {
			return err
		}
		l.row("%s | %.0f | %.1f%%", state, float64(streamed)/scene.DurationS, 100*cpuS/scene.DurationS)
	}
	l.note("")
	return nil
}

func (l *lab) listenWithWaterfall(scene replay.Scene, isOpen bool) (streamedBytes int64, cpuS float64, _ error) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	radio, err := playLive(ctx, scene)
	if err != nil {
		return 0, 0, err
	}
	listen, err := serverStart(exec.CommandContext(ctx, l.binary, radio.listenArgs("--web", "0", "--freq", "868.1M", "--bw", "125k")...), "Ctrl-C")
	if err != nil {
		return 0, 0, err
	}

	if isOpen {
		rows, err := http.Get(listen.urls["http"] + "/api/v1/spectrum")
		if err != nil {
			return 0, 0, err
		}
		streamedBytes, _ = io.Copy(io.Discard, rows.Body) // until listen ends, however it closes the stream
		_ = rows.Body.Close()
	}
	err = listen.Wait()
	return streamedBytes, cpuSeconds(listen.Cmd), err
}
