package agreement

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/sim/story"
)

// serveEdges also returns what the first edge printed itself.
func (p *play) serveEdges() ([]story.Result, error) {
	printed := p.informed(firstReceiver, story.Everything&^story.Forwarded)
	printed.Route = publishing
	results, err := p.serve(story.Result{Route: edge, Gives: story.Everything}, p.Codecs, func(s *server) error {
		return p.dayByDay(&printed, func(day int) error {
			if day > 0 && p.Has(story.PauseBetween) {
				if err := s.settle(); err != nil {
					return err
				}
			}
			err := p.onCore(func() error { return s.publish(day, &printed) })
			if err != nil || day > 0 {
				return err
			}
			return s.crash() // while it holds copies back
		})
	})
	return append(results, printed), err
}

var publishedPattern = regexp.MustCompile(`Published (\d+) frame`)

// publish starts a day's edges together, since the server waits only briefly for a recording to begin.
func (s *server) publish(day int, printed *story.Result) error {
	outputs, failures := make([]output, len(s.Receivers)), make([]error, len(s.Receivers))
	var edges sync.WaitGroup
	for receiver, r := range s.Receivers {
		args := append([]string{"decode", s.recording(receiver, day), "--publish", s.urls["nats"]}, s.allFlags()...)
		if s.Has(story.OneName) {
			args = append(args, "--name", r.Name)
		}
		edges.Go(func() { outputs[receiver], failures[receiver] = s.runNow(nil, args...) })
	}
	edges.Wait()
	if err := errors.Join(failures...); err != nil {
		return err
	}

	for _, out := range outputs {
		found := publishedPattern.FindStringSubmatch(out.stderr)
		if found == nil {
			return fmt.Errorf("an edge did not say what it published: %s", out.stderr)
		}
		copies, _ := strconv.Atoi(found[1]) // digits
		s.owed += copies
	}
	return outputs[0].addTo(printed)
}

// serveGateways gives the server each receiver's frames as bytes alone.
func (p *play) serveGateways() ([]story.Result, error) {
	const (
		// A gateway's frames are timed by their datagrams, to within 250 ms, so a story is told slowly.
		framePause = 300 * time.Millisecond
		// Copies of a frame end closer together than this, and two frames seldom do.
		sameMomentS = 0.005
	)
	return p.serve(story.Result{Route: gateway, Gives: story.Everything, BytesOnly: true}, p.Codecs, func(s *server) error {
		var copies []heardCopy
		for day := range p.DaysS {
			copies = append(copies, p.copies(day)...)
		}

		isHalfway := false
		for i, c := range copies {
			isNewFrame := i > 0 && math.Abs(p.endS(c)-p.endS(copies[i-1])) > sameMomentS
			if isNewFrame {
				pause(p.ctx, framePause)
			}
			if isNewFrame && !isHalfway && i >= len(copies)/2 && p.Has(story.ServerKilled) {
				isHalfway = true
				// An answer to a datagram does not say that it is stored.
				if err := cmp.Or(s.settle(), s.crash()); err != nil {
					return err
				}
			}
			if err := s.push(c, uint32(i)); err != nil {
				return err
			}
		}
		return nil
	})
}

// push sends a copy as its receiver's gateway would.
func (s *server) push(c heardCopy, number uint32) error {
	payload, err := hex.DecodeString(c.Payload)
	if err != nil {
		return err
	}
	body, err := json.Marshal(push{[]packet{{
		Timestamp: number, FreqMHz: s.ChannelHz / 1e6, Status: map[string]int{"ok": 1, "bad": -1, "none": 0}[c.CRC], Modulation: "LORA",
		DataRate: fmt.Sprintf("SF%dBW%.0f", c.SF, c.BandwidthHz/1e3), CodingRate: c.CodingRate, SNRdB: c.SNRdB, Data: payload,
	}}})
	if err != nil {
		return err
	}

	conn, err := net.Dial("udp", strings.TrimPrefix(s.urls["udp"], "udp://"))
	if err != nil {
		return err
	}
	header := [semtechPreamble]byte{0: semtechVersion, kindAt: pushData, semtechPreamble - 1: byte(1 + c.receiver)}
	_, err = conn.Write(append(header[:], body...))
	s.owed++
	return cmp.Or(err, conn.Close())
}

// serveWebhook gives the server what a network server would pass on: each of the user's uplinks that came, once.
func (p *play) serveWebhook() ([]story.Result, error) {
	const period = time.Minute
	return p.serve(story.Result{Route: webhook, Gives: story.Readings | story.Units, Decrypted: true}, p.PortCodecs, func(s *server) error {
		uplinks, began := p.uplinksHeard(), time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)
		for i, u := range uplinks {
			if i == len(uplinks)/2 {
				if err := s.crash(); err != nil {
					return err
				}
			}
			if err := s.post("/api/v1/uplinks", p.event(u, i, began.Add(time.Duration(i)*period))); err != nil {
				return err
			}
		}
		return nil
	})
}

// uplinksHeard returns those that some receiver read right.
func (p *play) uplinksHeard() (all []*story.Uplink) {
	const sameFrameS = 0.02
	for _, f := range p.Frames {
		isCopy := func(c heardCopy) bool {
			return c.CRC != "bad" && c.Payload == hex.EncodeToString(f.Payload) && math.Abs(p.endS(c)-f.EndS()) < sameFrameS
		}
		if f.Uplink != nil && !slices.Contains(all, f.Uplink) && slices.ContainsFunc(p.copies(f.Day), isCopy) {
			all = append(all, f.Uplink)
		}
	}
	return all
}

// event is ChirpStack's in half of the stories, and The Things Stack's in the others.
func (p *play) event(u *story.Uplink, number int, at time.Time) any {
	type object = map[string]any
	id := fmt.Sprint("event-", number)
	if p.Seed%2 == 0 {
		return object{
			"deduplicationId": id, "time": at, "deviceInfo": object{"devEui": u.DevEUI}, "devAddr": u.DevAddr,
			"fCnt": u.FCnt, "fPort": u.Port, "data": u.Plaintext,
		}
	}
	return object{
		"correlation_ids": []string{id}, "received_at": at, "end_device_ids": object{"dev_eui": u.DevEUI, "dev_addr": u.DevAddr},
		"uplink_message": object{"f_cnt": u.FCnt, "f_port": u.Port, "frm_payload": u.Plaintext},
	}
}
