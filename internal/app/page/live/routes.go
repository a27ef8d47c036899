package live

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/internal/app/page/api"
)

const (
	// maxFrames are kept, with the units between them, in up to maxFrameBytes.
	maxFrames, maxFrameBytes = 5000, 32 << 20
	maxClients               = 64
)

func (p *Page) routes() api.Handler {
	routes := api.NewRoutes("source, frames, events, spectrum, messages, nodes, devices and receivers")
	routes.Add("GET", "/api/v1/source", p.getSource)
	routes.Add("GET", "/api/v1/frames", p.list(p.latestFrames))
	routes.Add("GET", "/api/v1/frames/{id}", p.getFrame)
	routes.Add("GET", "/api/v1/events", p.getEvents)
	routes.Add("GET", "/api/v1/spectrum", p.getSpectrum)
	routes.Add("GET", "/api/v1/messages", p.list(func(_ *http.Request, limit int) [][]byte { return p.roster.Messages(limit) }))
	routes.Add("GET", "/api/v1/nodes", p.list(func(_ *http.Request, limit int) [][]byte { return p.roster.Nodes(limit) }))
	routes.Add("GET", "/api/v1/devices", p.list(p.latestDevices))
	routes.Add("GET", "/api/v1/devices/{id}/units", p.getUnits)
	routes.Add("GET", "/api/v1/receivers", p.list(p.receivers))
	routes.HandleFunc("/healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	return func(w http.ResponseWriter, r *http.Request) error {
		routes.ServeHTTP(w, r)
		return nil
	}
}

func (p *Page) getSource(w http.ResponseWriter, _ *http.Request) error {
	band := &api.Band{
		RateHz: p.Info.RateHz, CenterHz: p.Info.CenterHz,
		SignalS: float64(p.waterfall.passed.Load()) / p.Info.RateHz, LostS: float64(p.waterfall.lost.Load()) / p.Info.RateHz,
	}
	for _, c := range p.Channels {
		band.Channels = append(band.Channels, api.Channel{FreqHz: c.FreqHz, BandwidthHz: c.BandwidthHz})
	}
	select {
	case <-p.ended:
		band.Ended = true
	default:
	}
	p.mu.Lock()
	band.Advice = p.advice
	p.mu.Unlock()
	api.SendOne(w, api.Marshal(api.Source{Version: api.Version, Kind: p.Kind, Name: p.Name, Run: p.run, Tiles: p.Tiles, Band: band}))
	return nil
}

// list makes the lines before it sends them, so that a slow client holds no lock.
func (p *Page) list(read func(r *http.Request, limit int) [][]byte) api.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		limit, err := api.Limit(r)
		if err != nil {
			return err
		}
		p.mu.Lock()
		lines := read(r, limit)
		p.mu.Unlock()
		api.SendList(w, lines)
		return nil
	}
}

func (p *Page) latestFrames(r *http.Request, limit int) (lines [][]byte) {
	events, _ := p.frames.after(0, maxFrames)
	withMaps := api.WantsErrorMaps(r)
	for _, e := range events {
		if e.name == "frame" {
			lines = append(lines, e.text(withMaps))
		}
	}
	return lines[max(0, len(lines)-limit):]
}

func (p *Page) latestDevices(_ *http.Request, limit int) (lines [][]byte) {
	for d := range p.devices.Latest(limit) {
		lines = append(lines, api.Marshal(d.Device))
	}
	return lines
}

func (p *Page) receivers(*http.Request, int) [][]byte {
	r := p.receiver
	if r.Copies == 0 {
		return nil
	}
	r.MeanSNRdB = math.Round(10*r.MeanSNRdB) / 10
	return [][]byte{api.Marshal(r)}
}

func (p *Page) getUnits(w http.ResponseWriter, r *http.Request) error {
	holds, err := api.Counters(r)
	if err != nil {
		return err
	}
	return p.list(func(*http.Request, int) [][]byte {
		d := p.devices.Find(r.PathValue("id"))
		if d == nil {
			return nil
		}
		return api.MarshalEach(slices.DeleteFunc(slices.Clone(d.units), func(u api.Unit) bool { return !holds(*u.FCnt) }))
	})(w, r)
}

// numberOf returns 0 for an id that is not of this run.
func (p *Page) numberOf(id string) int {
	digits, isOurs := strings.CutPrefix(id, p.run+"-")
	if number, err := strconv.Atoi(digits); isOurs && err == nil && number > 0 {
		return number
	}
	return 0
}

func (p *Page) getFrame(w http.ResponseWriter, r *http.Request) error {
	number := p.numberOf(r.PathValue("id"))
	if events, first := p.frames.after(number-1, 1); len(events) == 1 && first == number && events[0].name == "frame" {
		api.SendOne(w, events[0].withMaps)
		return nil
	}
	return api.Errorf(http.StatusNotFound, "there is no such frame, or the history has moved past it")
}

func (p *Page) getEvents(w http.ResponseWriter, r *http.Request) error {
	after := p.frames.count()
	if id := r.Header.Get("Last-Event-ID"); id != "" {
		after = min(after, p.numberOf(id)) // a client of an earlier run has missed all of this one
	}
	return p.stream(w, r, &p.frames, after)
}

func (p *Page) getSpectrum(w http.ResponseWriter, r *http.Request) error {
	after := 0
	if p.Reread != nil {
		p.waterfall.drawn.Do(func() { go p.drawRecording() })
	} else if p.waterfall.watchers.Load() == 0 {
		after = p.waterfall.rows.count() // those are from an earlier visit
	}
	p.waterfall.watchers.Add(1)
	defer p.waterfall.watchers.Add(-1)
	return p.stream(w, r, &p.waterfall.rows, after)
}

func (p *Page) stream(w http.ResponseWriter, r *http.Request, log *eventLog, after int) error {
	select {
	case p.clients <- struct{}{}:
		defer func() { <-p.clients }()
	default:
		return api.Errorf(http.StatusServiceUnavailable, "%d streams are open, which is the limit; close some of the page's tabs", maxClients)
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(p.serving, cancel)()
	wake, stop := log.follow()
	defer stop()

	withMaps := api.WantsErrorMaps(r)
	api.SendEvents(ctx, w, wake, func(text []byte, _ struct{}) []byte {
		events, first := log.after(after, log.maxEvents)
		for i, e := range events {
			text = fmt.Appendf(text, "event: %s\ndata: %s\nid: %s-%d\n\n", e.name, e.text(withMaps), p.run, first+i)
		}
		after = first + len(events) - 1
		return text
	})
	return nil
}
