package dare_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/recovery/dare"
)

// unruly has restarts, changes of size and rate, late frames and damaged ones.
func unruly(t *testing.T, seed uint64) (all []sent) {
	rng := seeded(seed)
	for range 5 {
		n, p := 5+rng.IntN(400), dare.Params{Rate: dare.Rate(rng.IntN(7)), Window: 1 << rng.IntN(7)}
		life := send(t, rng, []uint32{0, 1, 65500}[rng.IntN(3)], n, 12<<(rng.IntN(4)/3), always(p))
		all = append(all, only(life, daremodel.Independent(rng, n, 0.6*rng.Float64()))...)
	}
	for i := range all {
		all[i].counter &= 0xffff
		if j := rng.IntN(200); j < 10 && j <= i {
			all[i], all[i-j] = all[i-j], all[i]
		} else if j == 10 {
			all[i].payload[1]++
		}
	}
	return all
}

func TestSnapshotAfterEveryFrameChangesNothing(t *testing.T) {
	for seed := range seeds(6) {
		var unbroken dare.Decoder
		saved, _ := unbroken.MarshalBinary()
		for _, f := range unruly(t, seed) {
			var restored dare.Decoder
			if err := restored.UnmarshalBinary(saved); err != nil {
				t.Fatal(err)
			}
			want, _ := unbroken.Decode(f.counter, f.payload)
			got, _ := restored.Decode(f.counter, f.payload)
			saved, _ = restored.MarshalBinary()
			if state, _ := unbroken.MarshalBinary(); !reflect.DeepEqual(got, want) || !bytes.Equal(saved, state) {
				t.Fatalf("seed %d, frame %d: got %v, want %v, or the states differ", seed, f.counter, got, want)
			}
		}
	}
}

func TestStateStaysSmall(t *testing.T) {
	for loss, mostBytes := range map[float64]int{0.4: 4 << 10, 0.5: 16 << 10, 0.7: 8 << 10} {
		rng := seeded(1)
		var d dare.Decoder
		for part := range slices.Chunk(only(send(t, rng, 1, 20000, 2, always(usual)), daremodel.Independent(rng, 20000, loss)), 100) {
			decodeAll(t, &d, part)
			if saved, _ := d.MarshalBinary(); len(saved) > mostBytes {
				t.Fatalf("%d bytes at a loss of %v", len(saved), loss)
			}
		}
	}
}

func TestBadSnapshots(t *testing.T) {
	var d dare.Decoder
	frames := unruly(t, 1)
	decodeAll(t, &d, frames[:len(frames)-20])
	saved, _ := d.MarshalBinary()
	newer := slices.Clone(saved)
	newer[4] = 3
	for want, data := range map[string][]byte{"not a DaRe": nil, "version 3": newer, "damaged": saved[:len(saved)-1]} {
		if err := d.UnmarshalBinary(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if after, _ := d.MarshalBinary(); !bytes.Equal(after, saved) {
		t.Error("a refused snapshot changed the decoder")
	}
	// Damage behind a good checksum is refused, or gives a decoder that still runs.
	rng := seeded(1)
	for range 500 {
		body := slices.Clone(saved[:len(saved)-4])
		body[rng.IntN(1+rng.IntN(len(body)))] = byte(rng.Uint32())
		if d.UnmarshalBinary(binary.LittleEndian.AppendUint32(body, crc32.ChecksumIEEE(body))) == nil {
			decodeAll(t, &d, frames[len(frames)-20:])
		}
	}
}
