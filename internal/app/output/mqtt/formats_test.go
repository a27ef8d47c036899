package mqtt

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/meshtastic"
	"github.com/dechirp/dechirp/pipeline"
)

func heard(sync byte, payload string) output.Heard {
	f := chirp.Frame{Settings: chirp.Settings{SyncWord: sync, BandwidthHz: 250e3}, SNRdB: 6, CRC: chirp.CRCOK}
	f.Payload, _ = hex.DecodeString(payload)
	h := output.Heard{Frame: f, Record: pipeline.NewRecord(f, message.Keys{}, false)}
	h.Time, h.Dated = time.Unix(1<<30, 0), true
	return h
}

func formatOf(t *testing.T, o Options) format {
	b, err := o.broker()
	check(t, err)
	return b.format
}

func TestMeshtasticPacketsNeedConsentOrAPrivateBroker(t *testing.T) {
	// LongFast with no cipher has the hash 0a.
	const to, fromAndID, text = "ffffffff", "0403020105000000", "080112026869"
	o := Options{URL: "mqtt://127.0.0.1/msh/EU", Format: "meshtastic", ID: "!0000002a"}
	public := formatOf(t, o)
	o.Private = true
	for packet, want := range map[string][2]string{
		to + fromAndID + "630a0004" + text + "4801":    {"LongFast", "LongFast"},
		to + fromAndID + "630a0004" + text + "4802":    {"", "LongFast"},
		to + fromAndID + "630a0004" + text:             {"", "LongFast"},
		to + fromAndID + "730a0004" + text + "4801":    {"", ""}, // it came by MQTT
		to + fromAndID + "63550004" + text + "4801":    {"", "hash-55"},
		"09000000" + fromAndID + "63000004" + "c0ffee": {"", "PKI"},
	} {
		for i, format := range []format{public, formatOf(t, o)} {
			if got := format(heard(meshtastic.SyncWord, packet)).topic; got != "msh/EU/2/e/"+want[i]+"/!0000002a" && got+want[i] != "" {
				t.Errorf("%s gave %q, want %q", packet, got, want[i])
			}
		}
	}

	const want = "0d04030201" + "15ffffffff" + "180a" + "2a08" + text + "4801" + "3505000000" + "3d00000040" + "450000c040" + "4803" +
		"6095ffffffffffffffff01" + "7803" + "980104" + "12084c6f6e6746617374" + "1a09213030303030303261"
	if got := hex.EncodeToString(public(heard(meshtastic.SyncWord, to+fromAndID+"630a0004"+text+"4801")).body); got[4:] != want {
		t.Errorf("the envelope is %s", got)
	}
}

func TestMeshCoreObserver(t *testing.T) {
	key := strings.Repeat("AB", 32)
	format := formatOf(t, Options{URL: "127.0.0.1", Root: "meshcore/SEA", Format: "meshcore", ID: key, Name: "roof"})
	got := format(heard(0x12, "0d01b801020304"))
	for _, want := range []string{`"raw":"0D01B801020304"`, `"len":"7"`, `"payload_len":"4"`, `"packet_type":"3"`, `"route":"F"`, `"SNR":"6"`, `"date":"10/1/2004"`} {
		if !strings.Contains(string(got.body), want) || got.topic != "meshcore/SEA/"+key+"/packets" {
			t.Errorf("%s is not in %s on %s", want, got.body, got.topic)
		}
	}
	if other := format(heard(0x12, "ffff")); other.topic != "" {
		t.Errorf("got %+v", other)
	}
}

func TestBadOptionsNeverQuoteAPassword(t *testing.T) {
	for want, o := range map[string]Options{
		"takes no password": {URL: "mqtt://ann:secret@127.0.0.1"}, "takes mqtt://": {URL: "http://ann:secret@127.0.0.1"},
		"needs a user": {URL: "127.0.0.1", Password: "secret"}, "cannot hold": {URL: "127.0.0.1", Root: "a/+"},
		"8 hex digits": {URL: "127.0.0.1", Format: "meshtastic", ID: "2a"}, "json, meshtastic": {URL: "127.0.0.1", Format: "xml"},
	} {
		if err := o.Check(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%+v: %v", o, err)
		}
	}
	if got := level("a/b+#\x00\u202e\uffff\xffé"); got != "a_b______é" {
		t.Errorf("the level is %q", got)
	}
}
