package lorawan_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"github.com/dechirp/dechirp/message/lorawan"
)

func ExampleKeyring() {
	nwkSKey, _ := hex.DecodeString("44024241ed4ce9a68c6a8bc055233fd3")
	appSKey, _ := hex.DecodeString("ec925802ae430ca77fd3dd73cb2cc588")
	var keys lorawan.Keyring
	if err := keys.Add(0x49be7df1, nwkSKey, appSKey); err != nil {
		log.Fatal(err)
	}

	payload, _ := hex.DecodeString("40f17dbe4900020001954378762b11ff0d")
	header, _ := lorawan.Parse(payload)
	opened, _ := keys.Open(payload, header)
	fmt.Printf("%v %d: MIC holds: %v, %q\n", header.Type, opened.FCnt, opened.Authentic, opened.Plaintext)
	// Output: unconfirmed_up 2: MIC holds: true, "test"
}
