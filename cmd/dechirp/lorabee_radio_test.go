//go:build linux

package main

import (
	"path/filepath"
	"testing"
)

func TestLorabeeReceivesFromARadio(t *testing.T) {
	t.Parallel()
	book, air := lorabeePlanned(t, "--mode", "dense"), filepath.Join(t.TempDir(), "air.sigmf")
	succeed(t, "", "lorabee", "send", "--codebook", book, "--text", "hello", "--snr", "30", "--output", air)
	server, address := serveFile(t, "0", air, "--loop")
	receiver := newProcess(t, nil, "lorabee", "receive", "rtl_tcp://"+address, "--codebook", book, "--text",
		"--center", "916M", "--rate", "2M", "--duration", "300ms")
	mentions(t, receiver.start(t).exits(t, 0, "in 0.30 s of readings").stdout, "hello\nhello\n")
	_ = server.Process.Kill() // it may have ended
	_ = server.Wait()
}
