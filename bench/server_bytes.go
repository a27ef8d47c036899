package main

import (
	"fmt"
	"regexp"
	"strconv"

	"github.com/dechirp/dechirp/replay"
)

func init() { experiments = append(experiments, experiment{"server/bytes", edgeBytes}) }

var (
	publishedCounts = regexp.MustCompile(`Published (\d+) frames? .* in (\d+) bytes`)
	briefCount      = regexp.MustCompile(`(\d+) of them needed no error map`)
)

// published is what decode says that it sent to a server.
type published struct{ frames, brief, bytes int }

func (p published) meanBytes() float64 { return float64(p.bytes) / float64(p.frames) }

// publish decodes a file into a new server.
func (l *lab) publish(path string, flags []string) (p published, _ error) {
	server, err := l.serve()
	if err != nil {
		return p, err
	}
	defer server.kill()
	o, err := l.ours.run(path, nil, append([]string{"--publish", server.urls["nats"]}, flags...))
	if err != nil {
		return p, err
	}

	counts := publishedCounts.FindStringSubmatch(o.summary)
	if counts == nil {
		return p, fmt.Errorf("decode did not say what it published:\n%s", o.summary)
	}
	p.frames, _ = strconv.Atoi(counts[1]) // the patterns take only digits
	p.bytes, _ = strconv.Atoi(counts[2])
	if brief := briefCount.FindStringSubmatch(o.summary); brief != nil {
		p.brief, _ = strconv.Atoi(brief[1])
	}
	return p, nil
}

func edgeBytes(l *lab) error {
	frames := l.count(200)
	l.heading("Scene", "Frames published", "Sure frames", "Bytes")
	for _, c := range []struct {
		name  string
		scene replay.Scene
	}{
		{"weak, at 0 dB", replay.Weak(l.nextSeed(), frames, 7, 0)},
		{"weak, at −8 dB", replay.Weak(l.nextSeed(), frames, 7, -8)},
		{"weak, at −10.5 dB", replay.Weak(l.nextSeed(), frames, 7, -10.5)},
		{"edges, at −12 dB", replay.Edges(l.nextSeed(), frames, -12)[0]},
	} {
		path, err := l.writeScene("scene.cf32", c.scene)
		if err != nil {
			return err
		}
		p, err := l.publish(path, told(c.scene, 7))
		if err != nil {
			return err
		}
		l.row("%s | %d | %s | %.0f", c.name, p.frames, percent(p.brief, p.frames), p.meanBytes())
	}
	l.note("Of %d frames sent. The bytes are the mean, with NATS's subject and headers.", frames)
	return nil
}
