package redcos

import (
	"bytes"
	"errors"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/testaid"
)

func mustNew(t *testing.T, k, parity, h int) *Code {
	t.Helper()
	c, err := New(k, parity, h)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// spoil makes so many bytes of p wrong.
func spoil(rng *rand.Rand, p []byte, count int) {
	for _, i := range rng.Perm(len(p))[:count] {
		p[i] ^= byte(1 + rng.IntN(255))
	}
}

func fewer(n int) int {
	if testing.Short() {
		return n / 50
	}
	return n
}

// QR codes use the same Reed-Solomon code. This is the example of ISO/IEC 18004, "01234567" at 1-M.
func TestParityOfQRCode(t *testing.T) {
	data := []byte{0x10, 0x20, 0x0C, 0x56, 0x61, 0x80, 0xEC, 0x11, 0xEC, 0x11, 0xEC, 0x11, 0xEC, 0x11, 0xEC, 0x11}
	payload, err := mustNew(t, 16, 10, 2).Encode(data)
	if want := []byte{0xA5, 0x24, 0xD4, 0xC1, 0xED, 0x36, 0xC7, 0x87, 0x2C, 0x55}; err != nil || !bytes.Equal(payload[16:26], want) {
		t.Fatalf("got %x, %v; want parity %x", payload, err, want)
	}
	if residue := crc32.ChecksumIEEE(payload); residue != 0x2144DF1C {
		t.Errorf("the CRC's residue is %08x", residue)
	}
}

// Eq. 2 is the sum over these cases.
func TestRecoversTheCasesOfAlgorithm1AndNoOthers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, p := range [][3]int{{5, 3, 2}, {10, 4, 2}, {10, 4, 3}, {10, 4, 4}, {20, 4, 2}, {10, 8, 2}, {1, 2, 1}, {7, 1, 2}} {
		c, n := mustNew(t, p[0], p[1], p[2]), p[0]+p[1]
		if testing.Short() && c.t > 4 {
			continue
		}
		for wrong := range c.t + 2 {
			for crcWrong := range crcBytes + 1 {
				data := testaid.RandomBytes(rng, c.k)
				payload := c.encode(data)
				spoil(rng, payload[:n], wrong)
				spoil(rng, payload[n:], crcWrong)
				var want Method
				switch {
				case wrong+crcWrong == 0:
					want = Intact
				case crcWrong == 0 && wrong <= c.t:
					want = CRCMatch
				case crcWrong <= crcBytes-c.h && wrong < c.t:
					want = Vote
				}
				got, err := c.Decode(chirp.Frame{Payload: payload})
				if got.Method != want || (want == "") != errors.Is(err, ErrUnrecoverable) ||
					want != "" && (!bytes.Equal(got.Data, data) || got.Corrected != wrong+crcWrong) {
					t.Errorf("%v with %d + %d wrong: %+v, %v; want %q", p, wrong, crcWrong, got, err, want)
				}
				got, _ = c.DecodeRS(payload)
				if want := crcWrong == 0 && 2*wrong <= c.t; bytes.Equal(got.Data, data) != want {
					t.Errorf("%v with %d + %d wrong: the baseline should recover it: %t", p, wrong, crcWrong, want)
				}
			}
		}
	}
}

func TestMatchesEq2(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, row := range []struct {
		k, t, frames int
		rate, want   float64
	}{{10, 4, 4000, 0.1, 0.9752}, {10, 4, 4000, 0.3, 0.3804}, {20, 4, 2000, 0.2, 0.3370}, {10, 8, 600, 0.3, 0.8069}} {
		c, frames, right := mustNew(t, row.k, row.t, DefaultH), fewer(row.frames), 0.0
		for range frames {
			data := testaid.RandomBytes(rng, c.k)
			payload := c.encode(data)
			for i := range payload {
				if rng.Float64() < row.rate {
					spoil(rng, payload[i:i+1], 1)
				}
			}
			if got, _ := c.Decode(chirp.Frame{Payload: payload}); bytes.Equal(got.Data, data) {
				right++
			}
		}
		if got := right / float64(frames); math.Abs(got-row.want) > 3*math.Sqrt(row.want*(1-row.want)/float64(frames)) {
			t.Errorf("%+v: recovered %.4f", row, got)
		}
	}
}

func TestLongCodesStayWithinTheWorkLimit(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	cases := []struct{ k, t, wrong int }{{200, 32, 16}, {20, 8, 6}, {243, 8, 4}, {1, 250, 200}, {40, 12, 7}}
	if testing.Short() {
		cases = cases[:1]
	}
	for _, p := range cases {
		c := mustNew(t, p.k, p.t, DefaultH)
		data := testaid.RandomBytes(rng, c.k)
		payload := c.encode(data)
		spoil(rng, payload[:p.k+p.t], p.wrong)
		if got, err := c.Decode(chirp.Frame{Payload: payload}); !bytes.Equal(got.Data, data) {
			t.Errorf("%+v: %v", p, err)
		}
		if p.k == 1 || testing.Short() {
			continue // with k = 1 the search ends by itself
		}
		noise := testaid.RandomBytes(rng, c.PayloadLen())
		s := c.newSearch(noise)
		if s.tryErasures(); s.work > maxWork+maxWork/100 {
			t.Errorf("%+v: the work was %d", p, s.work)
		}
		if got, err := c.Decode(chirp.Frame{Payload: noise}); !errors.Is(err, ErrUnrecoverable) {
			t.Errorf("%+v: noise gave %+v", p, got)
		}
	}
}

// mapped returns a frame of some data with the given bytes wrong, and a map that tells them from the rest.
func mapped(rng *rand.Rand, c *Code, data []byte, wrong []int, ofWrong, ofRight float64) chirp.Frame {
	f := chirp.Frame{Payload: c.encode(data)}
	f.ErrorMap.BytePError = slices.Repeat([]float64{ofRight}, len(f.Payload))
	for _, i := range wrong {
		spoil(rng, f.Payload[i:i+1], 1)
		f.ErrorMap.BytePError[i] = ofWrong
	}
	return f
}

// Each seed tries every share of the wrong bytes in the CRC, from none of it to all.
func TestByteMaps(t *testing.T) {
	c := mustNew(t, 20, 4, DefaultH)
	for name, m := range map[string]struct {
		wrong            int
		ofWrong, ofRight float64
		// The methods that may give the data, if the CRC came whole and if it did not. With none, it is refused.
		ifWhole, ifDamaged []Method
	}{
		"reaches past t":    {6, 0.9, 0.001, []Method{ErrorMap}, []Method{ErrorMap}},
		"certain":           {6, 1, 0, []Method{ErrorMap}, []Method{ErrorMap}},
		"all zero":          {2, 0, 0, []Method{ErrorMap, CRCMatch}, []Method{ErrorMap, Vote}},
		"misled":            {2, 0, 1, []Method{CRCMatch}, []Method{Vote}},
		"too much to trust": {7, 0.9, 0.001, nil, nil},
	} {
		for seed := range uint64(fewer(200)) {
			rng := rand.New(rand.NewPCG(seed, 0))
			for crcWrong := range min(m.wrong, crcBytes) + 1 {
				wrong := rng.Perm(c.k + c.t)[:m.wrong-crcWrong]
				for _, i := range rng.Perm(crcBytes)[:crcWrong] {
					wrong = append(wrong, c.k+c.t+i)
				}
				methods := m.ifWhole
				if crcWrong > 0 {
					methods = m.ifDamaged
				}

				data := testaid.RandomBytes(rng, c.k)
				got, err := c.Decode(mapped(rng, c, data, wrong, m.ofWrong, m.ofRight))
				isRecovered := bytes.Equal(got.Data, data) && slices.Contains(methods, got.Method)
				if methods == nil && !errors.Is(err, ErrUnrecoverable) || methods != nil && !isRecovered {
					t.Fatalf("%s, seed %d, bytes %v wrong: got %+v, %v; want %q", name, seed, wrong, got, err, methods)
				}
			}
		}
	}
}

// Two codewords of (60, 4) differ in just these six bytes, so a map that names them cannot choose.
func TestBytesWithTwoSolutionsAreRefused(t *testing.T) {
	rng, c := rand.New(rand.NewPCG(7, 8)), mustNew(t, 60, 4, DefaultH)
	for range 10 {
		f := mapped(rng, c, testaid.RandomBytes(rng, c.k), []int{32, 33, 44, 45, 58, 63}, 1, 0)
		if got, err := c.Decode(f); !errors.Is(err, ErrUnrecoverable) {
			t.Fatalf("got %+v, %v", got, err)
		}
	}
}

func TestNoiseWithAnyMapIsRefused(t *testing.T) {
	rng, c, accepted := rand.New(rand.NewPCG(9, 10)), mustNew(t, 10, 4, DefaultH), 0
	for range fewer(3000) {
		f := chirp.Frame{Payload: testaid.RandomBytes(rng, c.PayloadLen())}
		for range f.Payload {
			f.ErrorMap.BytePError = append(f.ErrorMap.BytePError, math.Pow(rng.Float64(), 4))
		}
		if _, err := c.Decode(f); err == nil {
			accepted++
		}
	}
	if accepted > 1 {
		t.Errorf("%d frames of noise were accepted", accepted)
	}
}

func TestRefusals(t *testing.T) {
	c := mustNew(t, 2, 2, DefaultH)
	decode := func(n int, pError ...float64) error {
		_, err := c.Decode(chirp.Frame{Payload: make([]byte, n), ErrorMap: chirp.ErrorMap{BytePError: pError}})
		return err
	}
	build := func(k, t, h int) error {
		_, err := New(k, t, h)
		return err
	}
	_, encodeErr := c.Encode([]byte{1})
	for want, err := range map[string]error{
		"at least 1": build(0, 4, 2), "at most 251": build(248, 4, 2), "does not fit": build(math.MaxInt, math.MaxInt, 2), "H is 1 to 4": build(10, 4, 5),
		"exactly 2": encodeErr, "sends 8": decode(7), "rates 1 bytes": decode(8, 0), "from 0 to 1": decode(8, 0, 0, 0, math.NaN(), 0, 0, 0, 0),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
}
