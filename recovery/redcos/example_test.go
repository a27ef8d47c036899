package redcos_test

import (
	"fmt"
	"log"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/redcos"
)

func Example() {
	code, err := redcos.New(10, 4, redcos.DefaultH)
	if err != nil {
		log.Fatal(err)
	}
	payload, err := code.Encode([]byte("21.5 C 48%"))
	if err != nil {
		log.Fatal(err)
	}
	copy(payload[2:], "????")

	result, err := code.Decode(chirp.Frame{Payload: payload})
	fmt.Printf("%s, by %s, %d bytes mended; %v\n", result.Data, result.Method, result.Corrected, err)
	_, err = code.DecodeRS(payload)
	fmt.Println(err)
	// Output:
	// 21.5 C 48%, by crc, 4 bytes mended; <nil>
	// the frame is damaged beyond what ReDCoS recovers
}
