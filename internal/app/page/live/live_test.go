package live

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/pipeline"
)

const rateHz = 250e3

func serve(t *testing.T, c Config) *Page {
	c.Address, c.Info = "127.0.0.1:0", iq.Info{RateHz: rateHz}
	p, err := Serve(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Stop)
	return p
}

// open takes a header's name and value in turn.
func (p *Page) open(ctx context.Context, t *testing.T, path string, headers ...string) (int, io.Reader) {
	t.Helper()
	r, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+p.Addr.String()+path, nil)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	r.Host = r.Header.Get("Host")
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = response.Body.Close() })
	return response.StatusCode, response.Body
}

func (p *Page) get(t *testing.T, path string) string {
	t.Helper()
	_, body := p.open(t.Context(), t, "/api/v1/"+path)
	all, _ := io.ReadAll(body)
	return string(all)
}

func nextData(lines *bufio.Scanner) string {
	for lines.Scan() && !strings.HasPrefix(lines.Text(), "data:") {
		continue
	}
	return lines.Text()
}

func second() iq.Source { return &pump.Source{Samples: make([]complex64, rateHz)} }

func TestTheRulesForTokensAndHostsAreTheServers(t *testing.T) {
	open, locked := serve(t, Config{AllowedHosts: []string{"pi.local"}}), serve(t, Config{Token: "secret"})
	for _, c := range []struct {
		page          *Page
		path, key, is string
		want          int
	}{
		{open, "/api/v1/nodes", "Host", "evil.example", 403}, {open, "/api/v1/nodes", "Host", "pi.local:80", 200},
		{locked, "/api/v1/spectrum", "Authorization", "Bearer wrong", 401}, {locked, "/api/v1/source", "Authorization", "Bearer secret", 200},
		{locked, "/", "Accept", "*/*", 200}, {open, "/api/v1/frames/x", "Accept", "*/*", 404}, {open, "/api/v1/frames?limit=x", "Accept", "*/*", 400},
	} {
		if got, _ := c.page.open(t.Context(), t, c.path, c.key, c.is); got != c.want {
			t.Errorf("%s with %s gave %d", c.path, c.is, got)
		}
	}
}

func TestRowsAreMadeOnlyWhileWatchedAndKeepTheirTimeOverAGap(t *testing.T) {
	p := serve(t, Config{Kind: Radio})
	source := p.Watch(pump.WithGaps(&pump.Source{Samples: make([]complex64, rateHz), Then: second()}, []iq.Gap{{Sample: rateHz, Lost: 2 * rateHz}}))
	if _, err := pump.ReadAll(source); err == nil || p.waterfall.rows.count() != 0 {
		t.Fatalf("%d rows were made for nobody, up to %v", p.waterfall.rows.count(), err)
	}
	_, body := p.open(t.Context(), t, "/api/v1/spectrum")
	_, _ = pump.ReadAll(source)
	if row := nextData(bufio.NewScanner(body)); !strings.Contains(row, `"time_s":3,`) || !strings.Contains(p.get(t, "source"), `"signal_s":4,"lost_s":2,`) {
		t.Errorf("got %.60s and %s", row, p.get(t, "source"))
	}
}

func TestARecordingIsDrawnWholeAfterItsEnd(t *testing.T) {
	p := serve(t, Config{Kind: Recording, Reread: func(use func(iq.Source) error) error { return use(second()) }})
	_, _ = pump.ReadAll(p.Watch(second()))
	_, body := p.open(t.Context(), t, "/api/v1/spectrum")
	_ = p.Close()
	lines := bufio.NewScanner(body)
	if first := nextData(lines); !strings.Contains(first, `"time_s":0,`) {
		t.Errorf("it begins with %.60s", first)
	}
	for !strings.Contains(nextData(lines), `"time_s":0.99`) {
		if lines.Text() == "" {
			t.Fatal("it stops short")
		}
	}
}

func TestMemoryIsBoundedAndAStalledClientHoldsNothingUp(t *testing.T) {
	p := serve(t, Config{Kind: Radio})
	p.open(t.Context(), t, "/api/v1/events")
	for fcnt := range uint32(maxFrames) {
		data := &pipeline.Data{Device: "2a", FCnt: new(2 * fcnt), Data: strings.Repeat("00", 200)}
		_ = p.Write(output.Heard{Record: pipeline.Record{CRC: chirp.CRCOK, Data: data}})
	}
	frames, units := p.get(t, "frames"), p.get(t, "devices/2a/units")
	if strings.Count(frames, "\n") != maxFrames/2 || strings.Count(units, "\n") != maxUnits || !strings.Contains(p.get(t, "devices"), `"frames_sent":9999,`) {
		t.Errorf("%d frames and %d units are kept, of %s", strings.Count(frames, "\n"), strings.Count(units, "\n"), p.get(t, "devices"))
	}
	if old, last := p.get(t, "frames/"+p.run+"-1"), p.get(t, "frames/"+p.run+"-9999"); !strings.Contains(old, "no such") || !strings.Contains(last, `"fcnt":9998`) {
		t.Errorf("got %.80s and %.80s", old, last)
	}
	_, body := p.open(t.Context(), t, "/api/v1/events", "Last-Event-ID", p.run+"-9998")
	if got := nextData(bufio.NewScanner(body)); !strings.Contains(got, p.run+"-9999") {
		t.Errorf("it resumes with %.80s", got)
	}
}
