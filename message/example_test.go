package message_test

import (
	"encoding/hex"
	"fmt"
	"log"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/meshtastic"
)

// heard stands for a frame from a [chirp.Receiver].
func heard(syncWord byte, digits string) chirp.Frame {
	payload, _ := hex.DecodeString(digits)
	return chirp.Frame{Settings: chirp.Settings{SF: 11, SyncWord: syncWord}, CRC: chirp.CRCOK, Payload: payload}
}

// The public channels need no keys.
func ExampleRead() {
	frame := heard(meshtastic.SyncWord, "ffffffffe4c3175a01000000630800e4ce8e09da80e76920509a6d6024041cc0")

	p := message.Read(frame, message.Keys{}).Meshtastic
	if p != nil && p.Data != nil {
		fmt.Printf("%s on %s: %s\n", p.From, p.Channel, p.Text)
	}
	// Output: !5a17c3e4 on LongFast: Good morning
}

func ExampleReadKeys() {
	file := strings.NewReader(`
49be7df1 44024241ed4ce9a68c6a8bc055233fd3 ec925802ae430ca77fd3dd73cb2cc588
meshcore #lake`)
	keys, err := message.ReadKeys(file)
	if err != nil {
		log.Fatal(err)
	}

	uplink := message.Read(heard(0x34, "40f17dbe4900020001954378762b11ff0d"), keys).LoRaWAN
	fmt.Println(uplink.DevAddr, *uplink.FCnt, uplink.MIC, uplink.Plaintext)

	chat := message.Read(heard(0x12, "15002fefe1e4c7541c19c7cc3f3a44f7a243e2339b0eda1d6f9f47ee9d349682897bb223b2"), keys).MeshCore
	fmt.Printf("%s on %s: %s\n", chat.Sender, chat.Channel, chat.Text)
	// Output:
	// 49be7df1 2 ok 74657374
	// Ann on #lake: Kettle is on
}

// Keys can be made without a file.
func ExampleKeys() {
	club, err := meshtastic.ParseChannel("Club", "MDEyMzQ1Njc4OWFiY2RlZg==")
	if err != nil {
		log.Fatal(err)
	}
	keys := message.Keys{Meshtastic: []meshtastic.Channel{club}}

	frame := heard(meshtastic.SyncWord, "ffffffffe4c3175a01000000633e00e490dc55eb18c03ae589c8e315295e2f2a")
	for _, line := range message.Read(frame, keys).Summary() {
		fmt.Println(line)
	}
	// Output:
	// Meshtastic from !5a17c3e4 to !ffffffff, id 00000001, 3 of 3 hops left
	// Club: text "Good morning"
}
