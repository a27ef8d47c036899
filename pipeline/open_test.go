package pipeline

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/dare"
)

const testKey = "0123456789abcdef"

func keyed(codes ...string) Options {
	return Options{Codes: must(ParseCodes(codes...)), Keys: must(message.ReadKeys(strings.NewReader(fmt.Sprintf("00000001 %x %[1]x", testKey))))}
}

func passed(payload []byte) Copy {
	f := Copy{Frame: chirp.Frame{Settings: chirp.DefaultSettings(7, 125e3), CRC: chirp.CRCOK, Payload: payload}}
	f.SyncWord = lorawan.SyncWord
	return f
}

func TestAnUplinkInsideACodeIsReadAndForwarded(t *testing.T) {
	inner := sealed([]byte(testKey), 1, 5, []byte("hi"))
	for _, typed := range []string{"ecr:7,4", "redcos:15,6"} {
		o := keyed(typed)
		sent, _, _ := must(NewEncoder(o.Codes, nil)).Encode(inner)
		damaged := passed(slices.Clone(sent))
		damaged.CRC = chirp.CRCBad
		damaged.Payload[7] ^= 4

		for _, c := range []Copy{passed(sent), damaged} {
			r := New(o).Add(c)
			if !bytes.Equal(r.ToForward(), inner) || !bytes.Equal(r.Sent(), sent) || r.Belief != (Belief{Sure, ByMIC}) || r.Message.LoRaWAN.Plaintext != "6869" {
				t.Errorf("%s, CRC %s: it forwards %x, with %+v and %+v", typed, c.CRC, r.ToForward(), r.Belief, r.Message.LoRaWAN)
			}
		}
	}
}

func TestACodeTakesNothingFromOtherPeoplesSoundFrames(t *testing.T) {
	rng, p := rand.New(rand.NewPCG(8, 8)), New(keyed("redcos:10,8"))
	for i := range 1000 {
		payload := uplink(0x26000000+uint32(i%50), i, random(rng, 9)).Payload
		copy(payload[18:], random(rng, 4))
		if r := p.Add(passed(payload)); r.Own != nil || r.Message.LoRaWAN == nil || !bytes.Equal(r.ToForward(), payload) {
			t.Fatalf("%x gave %+v and %+v", payload, r.Own, r.Message)
		}
	}
}

func TestAnUplinkWithNoDataIsNoReadingOfZeros(t *testing.T) {
	const silent, lost = 9, 12
	o, sender := keyed("dare"), dare.Encoder{Params: dare.Params{Window: 4}}
	var frames []Copy
	for counter := uint32(1); counter <= 30; counter++ {
		switch counter {
		case silent:
			frames = append(frames, passed(sealed([]byte(testKey), 1, counter, nil)))
		case lost:
			must(sender.Encode(counter, make([]byte, 4)))
		default:
			frames = append(frames, passed(sealed([]byte(testKey), 1, counter, must(sender.Encode(counter, []byte{1, 2, 3, byte(counter)})))))
		}
	}

	p := New(o)
	units := decodeAll(p, frames)
	has := func(counter uint32) bool {
		return slices.ContainsFunc(units, func(u Unit) bool { return u.Counter == counter })
	}
	if len(units) != 29 || has(silent) || !has(lost) || p.Stats().Sent != 29 {
		t.Errorf("there are %d units, and %+v", len(units), p.Stats())
	}
}

func TestAFrameThatOnlyLooksLikeDaReSaysSo(t *testing.T) {
	rng, codes := rand.New(rand.NewPCG(9, 9)), must(ParseCodes("dare:1/2,4"))
	p, lookalikes := New(Options{Codes: codes}), 0
	for range 300 {
		for _, u := range p.Add(passed(random(rng, 3+rng.IntN(40)))).Units() {
			if lookalikes++; !u.Unconfirmed {
				t.Errorf("random bytes gave %+v", u)
			}
		}
	}

	_, payloads := encoded(rng, codes, []byte{1}, 1, 4)
	if own := p.Add(passed(payloads[0])).Own; own == nil || own.Unconfirmed || lookalikes == 0 {
		t.Errorf("a frame of the code gave %+v, after %d that looked like one", own, lookalikes)
	}
}

func TestALineWithNoSettingsJoinsLinesWithSymbols(t *testing.T) {
	p := New(keyed("none"))
	for receiver, keys := range []string{`"crc":"ok"`, `"crc":"bad","sf":7`, `"crc":"bad","sf":7`, `"crc":"bad","sf":9`} {
		const errorMap = `"error_map":{"symbols":[1,1,1,1,1,1,1,1,300],"p_error":[0,0,0,0,0,0,0,0,0]}`
		line := fmt.Sprintf(`{"payload":"0102","receiver":%d,"time_s":0,"bw_hz":125e3,"cr":"4/5",%s,%s}`, receiver, keys, errorMap)
		if receiver < 3 {
			line = strings.Replace(line, "300", "3", 1)
		}
		if r := p.Add(must(ParseLine(line))); r.IsLate != (receiver > 0) || !r.Belief.IsGood() {
			t.Errorf("%s gave %+v", line, r)
		}
	}
}

// Lines come from other programs too, so no map or setting may crash the sum.
func TestAnyLinesAreSafe(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		p := New(keyed(rapid.SampledFrom([]string{"dare", "ecr", "redcos:4,4", "none"}).Draw(t, "code")))
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		pick := func(values ...any) any { return values[rng.IntN(len(values))] }
		for range 20 {
			symbols := pick(1, 8, 9, 28, 33, 60).(int)
			line := map[string]any{
				"payload": hex.EncodeToString(slices.Repeat([]byte{6}, pick(0, 1, 11, 12, 40).(int))), "sf": pick(-1, 0, 5, 7, 7, 7, 9, 70), "bw_hz": pick(0, -1, 125e3, 125e3, 1e-300),
				"cr": pick("4/5", "4/8", "4/8li"), "crc": pick("ok", "bad", "bad", "none"), "implicit": pick(true, false), "ldro": pick(true, false), "preamble": pick(8, -1, 1<<40),
				"time_s": pick(0, 0, 0.001, 1e300, nil), "fcnt": pick(nil, nil, 1), "freq_hz": pick(0, 868e6), "corrected_symbols": pick(0, 5, -1),
			}
			for receiver := range 3 {
				m := ErrorMap{}
				for range symbols {
					m.Symbols, m.PError = append(m.Symbols, pick(1, 1, 1, 1, 1, 1, 5, 127).(int)), append(m.PError, pick(0.0, 0.01, 0.5, 1.0).(float64))
					m.Rivals = append(m.Rivals, [][2]float64{{pick(1.0, 2.0, 9.0).(float64), pick(0.0, 0.3, 7.0).(float64)}})
				}
				line["receiver"], line["error_map"] = fmt.Sprint(receiver), m
				line["payload"] = strings.Replace(line["payload"].(string), "06", "16", rng.IntN(2))
				if c, err := ParseLine(string(must(json.Marshal(line)))); err == nil && p.Add(c).Belief.Level == "" {
					t.Fatalf("%v has no belief", line)
				}
			}
		}
	})
}
