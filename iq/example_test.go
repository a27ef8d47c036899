package iq_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"

	"github.com/dechirp/dechirp/iq"
)

// Write three samples as a HackRF would, and read them back.
func Example() {
	var stream bytes.Buffer
	w, err := iq.NewWriter(&stream, iq.CS8)
	if err != nil {
		log.Fatal(err)
	}
	if err := w.Write([]complex64{0.5, 0.25i, -1}); err != nil {
		log.Fatal(err)
	}

	// For a file, call iq.Open and Close.
	recording, err := iq.NewRecording(&stream, iq.Options{RateHz: 2e6, Format: iq.CS8})
	if err != nil {
		log.Fatal(err)
	}
	block := make([]complex64, 4096)
	for {
		n, err := recording.Read(block)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(block[:n])
	}
	// Output: [(0.5+0i) (0+0.25i) (-1+0i)]
}
