package lorawan

import (
	"crypto/aes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
)

func unhex(t testing.TB, digits string) []byte {
	t.Helper()
	data, err := hex.DecodeString(digits)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// vector is a frame that the npm package lora-packet 0.9.3 built from these fields.
type vector struct {
	DevAddr            string `json:"dev_addr"`
	NwkSKey            string `json:"nwk_s_key"`
	AppSKey            string `json:"app_s_key"`
	Type               Type
	FCnt               uint32
	Port               uint8
	Plaintext, Payload string
}

func vectors(t *testing.T) (all []vector) {
	saved, err := os.ReadFile("testdata/lora-packet.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(saved)) {
		var v vector
		if err := json.Unmarshal([]byte(line), &v); err != nil {
			t.Fatal(err)
		}
		all = append(all, v)
	}
	return all
}

func open(t *testing.T, v vector, payload []byte) (Header, Opened) {
	t.Helper()
	var ring Keyring
	devAddr, nwkSKey, appSKey := binary.BigEndian.Uint32(unhex(t, v.DevAddr)), unhex(t, v.NwkSKey), unhex(t, v.AppSKey)
	// Another device has the same address.
	if err := errors.Join(ring.Add(devAddr, appSKey, nil), ring.Add(devAddr, nwkSKey, appSKey)); err != nil {
		t.Fatal(err)
	}

	h, _ := Parse(payload)
	opened, _ := ring.Open(payload, h)
	return h, opened
}

func TestAgreesWithLoraPacket(t *testing.T) {
	for _, v := range vectors(t) {
		payload := unhex(t, v.Payload)
		h, opened := open(t, v, payload)
		if h.Type != v.Type || fmt.Sprintf("%08x", h.DevAddr) != v.DevAddr || h.Port != v.Port ||
			!opened.Authentic || opened.FCnt != v.FCnt || hex.EncodeToString(opened.Plaintext) != v.Plaintext {
			t.Errorf("%+v: got %+v, %+v", v, h, opened)
		}
		payload[len(payload)-5] ^= 1
		if _, opened := open(t, v, payload); opened.Authentic || opened.Plaintext != nil {
			t.Errorf("%+v passes with a bit flipped", v)
		}
	}
}

func TestJoinRequest(t *testing.T) {
	h, ok := Parse(unhex(t, "00010000d07ed5b37030051c000ba30400efbe5334f4ba")) // from lora-packet
	if !ok || h.Type != JoinRequest || h.JoinEUI != 0x70b3d57ed0000001 || h.DevEUI != 0x0004a30b001c0530 || h.DevNonce != 0xbeef {
		t.Errorf("got %+v", h)
	}
}

func TestCMACOfRFC4493(t *testing.T) {
	key, _ := aes.NewCipher(unhex(t, "2b7e151628aed2a6abf7158809cf4f3c"))
	for message, want := range map[string]string{"": "bb1d6929e95937287fa37d129b756746", "6bc1bee22e409f96e93d7e117393172a": "070a16b46b4d4144f79bdd9dd04a287c"} {
		if got := cmac(key, unhex(t, message)); hex.EncodeToString(got[:]) != want {
			t.Errorf("%q: got %x", message, got)
		}
	}
}

func TestAKeyringIsSharedByGoroutines(t *testing.T) {
	var ring Keyring
	var all sync.WaitGroup
	for _, v := range vectors(t) {
		payload := unhex(t, v.Payload)
		h, _ := Parse(payload)
		for range 2 {
			all.Go(func() {
				err := ring.Add(h.DevAddr, unhex(t, v.NwkSKey), unhex(t, v.AppSKey))
				opened, _ := ring.Open(payload, h)
				if err != nil || opened.FCnt != v.FCnt || hex.EncodeToString(opened.Plaintext) != v.Plaintext {
					t.Errorf("%+v: got %+v, %v", v, opened, err)
				}
			})
		}
	}
	all.Wait()
}

func TestKeysOfAnotherLengthAreRefused(t *testing.T) {
	for _, lengths := range [][2]int{{0, 16}, {15, 16}, {32, 16}, {16, 15}, {16, 32}} {
		if new(Keyring).Add(1, make([]byte, lengths[0]), make([]byte, lengths[1])) == nil {
			t.Errorf("keys of %v bytes were taken", lengths)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x40\x01\x02\x03\x04\x0f\x00\x00\x01\x02\x03\x04"))
	f.Add([]byte("\x40\x01\x02\x03\x04\x00\x00\x00\x01\x02\x03\x04\x05\x06"))
	f.Fuzz(func(t *testing.T, payload []byte) {
		if h, ok := Parse(payload); ok && h.HasPort && len(h.FRMPayload) != len(payload)-13-int(payload[5]&15) {
			t.Errorf("got %+v", h)
		}
	})
}
