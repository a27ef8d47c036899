package agreement

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/sim/story"
)

// server is a dechirp serve, which may be killed and started again on its data.
type server struct {
	*play
	args    []string
	network *networkServer
	client  *http.Client

	cmd *exec.Cmd
	// urls are by scheme.
	urls map[string]string
	// readers take its log and its events, until it ends.
	readers sync.WaitGroup
	// owed is how many copies this run of it has been sent.
	owed      int
	wasKilled bool

	eventsMu    sync.Mutex
	lastEventID string
	unitEvents  []byte
}

// serve starts a server, feeds it, and returns what its API gave, and what its events gave.
func (p *play) serve(r story.Result, codecs []string, feed func(*server) error) ([]story.Result, error) {
	network, err := newNetworkServer()
	if err != nil {
		return nil, err
	}
	// Events are followed from after the first, which is never a unit.
	s := &server{play: p, network: network, client: &http.Client{Transport: &http.Transport{}}, lastEventID: "1.0"}
	defer s.client.CloseIdleConnections()
	s.args = slices.Concat([]string{
		"serve", "--data", strings.ReplaceAll(r.Route, " ", "-"), "--http", loopback, "--nats-listen", loopback, "--semtech", loopback, "--forward", network.url(),
	}, p.keyFlags(), codecFlags(codecs))

	r.Receivers, r.Keys, r.Codes = p.allReceivers(), true, true
	live := r
	live.Route, live.Gives = r.Route+eventsSuffix, story.Readings|story.Units
	err = s.runThrough(feed, &live, &r)

	forwarded, closeErr := network.close()
	r.Forwarded = forwarded
	if s.wasKilled { // it forwards at most once
		r.Gives &^= story.Forwarded
	}
	return []story.Result{r, live}, cmp.Or(err, closeErr)
}

func (s *server) runThrough(feed func(*server) error, live, stored *story.Result) error {
	if err := s.start(); err != nil {
		return err
	}
	defer s.end(os.Kill)

	if err := feed(s); err != nil {
		return err
	}
	if err := s.settle(); err != nil {
		return err
	}
	if err := s.read(live, stored); err != nil {
		return err
	}
	s.end(os.Interrupt) // so that it empties its queue for --forward
	return nil
}

var urlPattern = regexp.MustCompile(`(\w+)://[\d.:]+`)

func (s *server) start() error {
	return s.onCore(func() error {
		cmd := s.command(s.ctx, s.args...)
		cmd.Dir = s.dir
		stderr, err := cmd.StderrPipe()
		if err != nil {
			return err
		}
		if err := cmd.Start(); err != nil {
			return err
		}
		s.cmd, s.urls, s.owed = cmd, map[string]string{}, 0

		said, lines := "", bufio.NewReader(stderr)
		for !strings.Contains(said, "Ctrl-C") {
			line, err := lines.ReadString('\n')
			said += line
			if err != nil {
				return fmt.Errorf("%q ended: %w: %s", s.args, cmp.Or(cmd.Wait(), err), said)
			}
		}
		for _, found := range urlPattern.FindAllStringSubmatch(said, -1) {
			s.urls[found[1]] = found[0]
		}

		s.readers.Go(func() {
			rest, _ := io.ReadAll(lines) // until it ends
			s.note("$ dechirp %s\n%s%s", strings.Join(s.args, " "), said, rest)
		})
		return s.followEvents()
	})
}

func (s *server) end(signal os.Signal) {
	if s.cmd == nil {
		return
	}
	if s.cmd.Process.Signal(signal) != nil { // Windows has no interrupt
		_ = s.cmd.Process.Kill()
	}
	s.readers.Wait()
	_ = s.cmd.Wait() // it was told to end
	s.cmd = nil
}

// crash kills the server and starts it again, if the story says so.
func (s *server) crash() error {
	if !s.Has(story.ServerKilled) {
		return nil
	}
	s.end(os.Kill)
	s.wasKilled = true
	return s.start()
}

// followEvents resumes where the last run's events ended.
func (s *server) followEvents() error {
	events, err := s.request(http.MethodGet, "/api/v1/events", nil, http.Header{"Last-Event-Id": {s.lastEventID}})
	if err != nil {
		s.end(os.Kill)
		return err
	}
	s.readers.Go(func() {
		defer func() { _ = events.Close() }() // only read from
		fields := map[string]string{}
		for lines := bufio.NewScanner(events); lines.Scan(); {
			if key, value, ok := strings.Cut(lines.Text(), ": "); ok {
				fields[key] = value
			} else if lines.Text() == "" && fields["id"] != "" {
				s.takeEvent(fields)
				clear(fields)
			}
		}
	})
	return nil
}

func (s *server) takeEvent(fields map[string]string) {
	s.eventsMu.Lock()
	defer s.eventsMu.Unlock()
	s.lastEventID = fields["id"]
	if fields["event"] == "unit" {
		s.unitEvents = fmt.Appendln(s.unitEvents, fields["data"])
	}
}

func (s *server) events() (lastID string, units []byte) {
	s.eventsMu.Lock()
	defer s.eventsMu.Unlock()
	return s.lastEventID, s.unitEvents
}

func (s *server) request(method, path string, body []byte, header http.Header) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(s.ctx, method, s.urls["http"]+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header
	response, err := s.client.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		said, _ := io.ReadAll(response.Body) // the status says enough
		return nil, cmp.Or(fmt.Errorf("%s %s: %s: %s", method, path, response.Status, said), response.Body.Close())
	}
	return response.Body, nil
}

func (s *server) call(method, path string, body []byte) ([]byte, error) {
	answer, err := s.request(method, path, body, http.Header{})
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(answer)
	return text, cmp.Or(err, answer.Close())
}

func (s *server) get(path string) ([]byte, error) { return s.call(http.MethodGet, path, nil) }

// metric adds up the series of a name.
func metric(metrics []byte, name string) (sum float64) {
	for line := range strings.Lines(string(metrics)) {
		if strings.HasPrefix(line, name) {
			value, _ := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64) // or it never settles
			sum += value
		}
	}
	return sum
}

// settle returns once the server has taken all copies, holds none back, and has had nothing new to say for a few
// rounds. Each round asks all its workers a question, so that the rounds slow down when they do.
func (s *server) settle() error {
	const quietRounds, quietPause, busyPause = 3, 100 * time.Millisecond, 400 * time.Millisecond
	before := ""
	for quiet := 0; quiet < quietRounds; {
		metrics, err := s.get("/metrics")
		if err != nil {
			return err
		}
		if metric(metrics, "dechirp_copies_total") < float64(s.owed) || metric(metrics, "dechirp_pending_copies") > 0 {
			quiet = 0
			pause(s.ctx, busyPause)
			continue
		}

		receivers, err := s.get("/api/v1/receivers")
		if err != nil {
			return err
		}
		lastID, _ := s.events()
		state := fmt.Sprint(lastID, string(receivers), metric(metrics, "dechirp_copies_total"), metric(metrics, "dechirp_units_total"))
		quiet++
		if state != before {
			quiet, before = 0, state
		}
		pause(s.ctx, quietPause)
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// list reads a list of the API.
func list[T any](s *server, path string) ([]T, error) {
	text, err := s.get("/api/v1/" + path)
	if err != nil {
		return nil, err
	}
	s.note("%s of %s\n%s", path, s.args[2], text)
	return parseLines[T](text)
}

func (s *server) read(live, stored *story.Result) error {
	type frame struct {
		story.Line
		ID       string `json:"id"`
		Replaces string `json:"replaces"`
	}
	frames, err := list[frame](s, "frames")
	if err != nil {
		return err
	}
	var onFrames []story.Unit
	for _, f := range frames {
		if slices.ContainsFunc(frames, func(later frame) bool { return later.Replaces == f.ID }) {
			continue
		}
		if !stored.Decrypted { // or its payload is not that on the air
			stored.Frames = append(stored.Frames, f.Line)
		}
		if f.Data != "" {
			onFrames = append(onFrames, f.Unit)
		}
	}

	_, events := s.events()
	s.note("unit events of %s\n%s", s.args[2], events)
	if live.Units, err = parseLines[story.Unit](events); err != nil {
		return err
	}
	if stored.Units, err = s.storedUnits(); err != nil {
		return err
	}
	live.Units, stored.Units = withFrames(live.Units, onFrames), withFrames(stored.Units, onFrames)
	return nil
}

// storedUnits asks for the devices that the server lists, and for those that it may not have listed yet.
func (s *server) storedUnits() (all []story.Unit, err error) {
	listed, err := list[story.Unit](s, "devices")
	if err != nil {
		return nil, err
	}
	devices := map[string]bool{}
	for _, d := range listed {
		devices[d.Device] = true
	}
	for _, r := range s.Readings {
		devices[r.Device] = true
	}
	delete(devices, "")

	for _, device := range slices.Sorted(maps.Keys(devices)) {
		units, err := list[story.Unit](s, "devices/"+device+"/units")
		if err != nil {
			return nil, err
		}
		all = append(all, units...)
	}
	return all, nil
}

// withFrames adds the data that only its frame shows: that with no device, and that which was never confirmed.
func withFrames(units, onFrames []story.Unit) []story.Unit {
	for _, u := range onFrames {
		isGiven := slices.ContainsFunc(units, func(given story.Unit) bool { return given.Spelling() == u.Spelling() })
		if u.Device == "" || u.Unconfirmed && !isGiven {
			units = append(units, u)
		}
	}
	return units
}

func (s *server) post(path string, body any) error {
	text, err := json.Marshal(body)
	if err != nil {
		return err
	}
	_, err = s.call(http.MethodPost, path, text)
	return err
}
