package phy

import (
	"math"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/replay"
)

func TestEquations2And3(t *testing.T) {
	if got := Airtime(7, 8); got != 36096*time.Microsecond {
		t.Errorf("8 bytes take %v", got)
	}
	if got := Airtime(7, 64).Round(time.Millisecond); got != 118*time.Millisecond {
		t.Errorf("64 bytes take %v", got)
	}
	if got := 1000 * MilliJoulesPerBit(15.2, 7, 8); math.Abs(got-8.57) > 0.005 {
		t.Errorf("Eq. 2 gives %v µJ", got)
	}
	if got := RouteMilliJoulesPerBit(389.4, 15.2, 7, 8, 3); math.Abs(got-0.676) > 0.0005 {
		t.Errorf("Eq. 3 gives %v mJ", got)
	}
}

func TestAirtimeIsTheModulators(t *testing.T) {
	for sf := 7; sf <= 12; sf++ {
		for bytes := 1; bytes <= 255; bytes++ {
			sent := replay.Transmission{Settings: chirp.DefaultSettings(sf, BandwidthHz), Payload: make([]byte, bytes)}
			if got := Airtime(sf, bytes).Seconds(); math.Abs(got-sent.EndS()) > 1.01/BandwidthHz { // a chip
				t.Fatalf("SF%d, %d bytes: %v s, want %v", sf, bytes, got, sent.EndS())
			}
		}
	}
}

func TestAdapt(t *testing.T) {
	p := Profile{SF: 7, MaxSF: 9, MaxDBm: 18, MarginDB: 5}
	for rssiDBm, want := range map[float64][2]int{-40: {7, -9}, -105: {7, 8}, -115: {7, 18}, -116: {8, 17}, -123: {9, 18}} {
		if sf, dBm := p.Adapt(rssiDBm); [2]int{sf, dBm} != want {
			t.Errorf("%v dBm: SF%d at %d dBm, want %v", rssiDBm, sf, dBm, want)
		}
	}
}
