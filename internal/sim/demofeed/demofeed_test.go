package demofeed

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

// hear returns the copies of some rounds, without waiting for them.
func hear(t *testing.T, seed uint64, rounds float64) (copies []combine.Copy) {
	t.Helper()
	err := run(t.Context(), seed, 0, func(c combine.Copy) error {
		copies = append(copies, c)
		return nil
	}, func(_ context.Context, airS float64) error {
		if airS >= rounds*roundS {
			return io.EOF
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return copies
}

func TestCombiningAndRecoveryBothShow(t *testing.T) {
	if testing.Short() {
		t.Skip("decodes 30 s of air three times")
	}
	const rounds = 20
	spec, err := pipeline.ParseCodes(Codec)
	if err != nil {
		t.Fatal(err)
	}
	p := pipeline.New(pipeline.Options{Codes: spec})
	var alone, combined, bad, known, rebuilt int
	for _, r := range combine.Frames(hear(t, 7, rounds), 0.05) {
		switch {
		case r.CRC != chirp.CRCOK:
			bad++
			continue
		case r.Combined:
			combined++
		default:
			alone++
		}
		for _, u := range p.Add(pipeline.Copy{Frame: r.Frame}).Units() {
			if known++; u.How == pipeline.HowDaRe {
				rebuilt++
			}
			i := slices.IndexFunc(devices[:], func(d device) bool { return hex.EncodeToString(d.id) == u.Device })
			if i < 0 || !bytes.Equal(u.Data, reading(i, int(u.Counter)-1)) {
				t.Errorf("device %s did not send %x as unit %d", u.Device, u.Data, u.Counter)
			}
		}
	}
	sent := rounds * len(devices)
	t.Logf("of %d frames, %d came alone, %d combined and %d bad; %d units are known, %d of them rebuilt", sent, alone, combined, bad, known, rebuilt)
	if alone < sent/4 || combined < sent/8 || rebuilt < sent/20 || known < sent*9/10 {
		t.Error("one of the ways to a unit hardly shows")
	}
}

func TestCopiesComeInRealTimeUntilTheEnd(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	const clockErrorS = 0.02
	beganS, heard := float64(time.Now().UnixMicro())/1e6, map[string]bool{}
	err := Run(ctx, func(c combine.Copy) error {
		if nowS := float64(time.Now().UnixMicro()) / 1e6; c.TimeS < beganS-clockErrorS || c.TimeS > nowS+clockErrorS {
			t.Errorf("a copy is timed %.3f, outside %.3f to %.3f", c.TimeS, beganS, nowS)
		}
		if heard[c.Receiver] = true; len(heard) == len(edges) {
			stop()
		}
		return nil
	})
	if err != nil || len(heard) != len(edges) {
		t.Errorf("Run gave %v after copies from %v", err, heard)
	}
}

func TestAFailureToPublishEndsTheRun(t *testing.T) {
	full := errors.New("full")
	if err := Run(t.Context(), func(combine.Copy) error { return full }); !errors.Is(err, full) {
		t.Errorf("Run gave %v", err)
	}
}
