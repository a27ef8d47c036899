package wire

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
)

func TestPacketsAreAsDocumented(t *testing.T) {
	hop := Hop{Epoch: 1, Sender: 2, To: 3, Sequence: 4}
	for want, p := range map[string]Packet{
		"e001020304":                           &Beacon{Source: 0x102, Hops: 3, Delay: 4},
		"e101020304":                           &Beacon{Reset: true, Source: 0x102, Hops: 3, Delay: 4},
		"e20001000200030402abcd0005ff":         &Data{1, 2, 3, 4, Last, 0xabcd, 5, []byte{255}},
		"e30100020003":                         &Hello{1, 2, 3},
		"e4010002000304000500060007000100096e": &Table{hop, 5, 6, 7, 0, 1, []Neighbour{{9, 110}}},
		"e5010002000304000500000001000000060000000007abcd00086e0000000900000" + "00a0000000b0000000c87": &Part{
			hop, 5, 0, 1, 6, 7, Duties{0xabcd, 8, 110, 9, 10, 11, 0}, []Action{NewAction(12*time.Millisecond, 7, 0, true)}, false,
		},
		"ee010002000304000500000001000000060000000007abcd00086e0000000900000" + "00a0000000b010000000c39": &Part{
			hop, 5, 0, 1, 6, 7, Duties{0xabcd, 8, 110, 9, 10, 11, FullPower}, []Action{NewAction(12*time.Millisecond, 9, 3, false)}, true,
		},
		"ed00010002":     &Nack{1, 2},
		"e6010002000304": &Ack{hop}, "e70001": &Invite{1}, "e80001": &Join{1},
		"e900016402": &Campaign{1, 100, 2}, "ea0001000264": &Claim{1, 2, 100},
		"eb000100020003": &Poll{1, 2, 3}, "ec000100020364ff": &Reading{1, 2, 3, 100, []byte{255}},
	} {
		frame := Encode(p)
		if back, err := Decode(frame); hex.EncodeToString(frame) != want || err != nil || !reflect.DeepEqual(back, p) {
			t.Errorf("%#v is %x, want %s, and reads as %#v, %v", p, frame, want, back, err)
		}
	}
}

func TestSizes(t *testing.T) {
	for p, want := range map[Packet]int{
		&Beacon{}: BeaconBytes, &Data{}: DataHeaderBytes, &Hello{}: HelloBytes, &Ack{}: AckBytes, &Invite{}: InviteBytes, &Join{}: InviteBytes,
		&Nack{}: NackBytes, &Poll{}: PollBytes, &Reading{}: ReadingHeaderBytes,
		&Table{Neighbours: make([]Neighbour, MaxNeighbours)}: MaxBytes, &Part{Actions: make([]Action, MaxActions), Version2: true}: MaxBytes,
	} {
		if got := len(Encode(p)); got != want {
			t.Errorf("%T has %d bytes, want %d", p, got, want)
		}
	}
}

func TestAnyBytesAreRefusedOrComeBack(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		frame := append([]byte{rapid.ByteRange(0xde, 0xf1).Draw(t, "kind")}, rapid.SliceOfN(rapid.Byte(), 0, 60).Draw(t, "rest")...)
		for end := range len(frame) + 1 {
			if p, err := Decode(frame[:end]); err == nil && !bytes.Equal(Encode(p), frame[:end]) {
				t.Fatalf("%x came back as %x", frame[:end], Encode(p))
			}
		}
	})
}
