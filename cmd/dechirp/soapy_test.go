//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// withSoapy is the environment that loads the real library.
var withSoapy = []string{"DECHIRP_LIBSOAPYSDR=", "DECHIRP_LIBHACKRF=absent", "DECHIRP_LIBRTLSDR=absent"}

func needRedPitayaModule(t *testing.T) {
	t.Parallel()
	if found, _ := filepath.Glob("/usr/lib/*/SoapySDR/modules0.8/libRedPitaya.so"); len(found) == 0 {
		t.Skip("soapysdr0.8-module-redpitaya is not installed")
	}
}

// redPitaya is the board's end of its protocol, on loopback. Each connection first says what it is for.
// It returns the radio's name, and the commands that it gets.
func redPitaya(t *testing.T, samples []byte) (string, *transcript) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	commands := new(transcript)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer func() { _ = conn.Close() }()
				var word uint32
				if _ = binary.Read(conn, binary.LittleEndian, &word); word == 1 {
					// A full socket on loopback may end inside a sample, which the module can never read.
					for block := range slices.Chunk(samples, 32<<10) {
						if _, err := conn.Write(block); err != nil {
							return
						}
						for isUnread(conn) && t.Context().Err() == nil {
							time.Sleep(time.Millisecond)
						}
					}
					_, _ = io.Copy(io.Discard, conn)
				}
				for binary.Read(conn, binary.LittleEndian, &word) == nil {
					fmt.Fprintf(commands, "%d:%d ", word>>28, word&(1<<28-1))
				}
			}()
		}
	}()
	return fmt.Sprint("soapy:driver=redpitaya,addr=127.0.0.1,port=", listener.Addr().(*net.TCPAddr).Port), commands
}

// isUnread reports whether the kernel holds bytes at either end of an open connection.
func isUnread(conn net.Conn) bool {
	const local, remote, state, queues, established = 1, 2, 3, 4, "01"
	port := fmt.Sprintf(":%04X", conn.RemoteAddr().(*net.TCPAddr).Port)
	table, _ := os.ReadFile("/proc/net/tcp")
	for line := range strings.Lines(string(table)) {
		row := strings.Fields(line)
		if strings.Contains(row[local]+row[remote], port) && row[state] == established && row[queues] != "00000000:00000000" {
			return true
		}
	}
	return false
}

func TestSoapyTakesARateThatTheDeviceHas(t *testing.T) {
	needRedPitayaModule(t)
	path := synthesize(t, "x.cf32", "01", "0203", "--rate", "1.25M", "--center", "40M", "--freq", "40.2M", "--snr", "5", "--gap", "100ms")
	radio, commands := redPitaya(t, []byte(contentOf(t, path)))
	listen := func(flags string) *process {
		return newProcess(t, withSoapy, append([]string{"listen", radio, "--center", "40M", "--json"}, strings.Fields(flags)...)...).start(t)
	}

	r := listen("--duration 320ms").exits(t, 0, "rate 1.25 MHz", "No samples were lost")
	if !slices.Equal(payloadsOf(t, r), []string{"01", "0203"}) || !strings.Contains(r.stdout, `"freq_hz":40`) {
		t.Errorf("got %s", r.stdout)
	}
	mentions(t, commands.String(), "0:40000000 1:5 ")

	listen("--rate 2M").exits(t, exitUsage, "--rate takes", "1.25 MHz")
	listen("--antenna X").exits(t, exitUsage, "no antenna", "--antenna")
	listen("--gain LNA=3").exits(t, exitUsage, "no stage", "--gain")
	listen("--center 868M").exits(t, exitFailure, "out of its reach", "stopped sending")
}

func TestSoapyWithNoRadio(t *testing.T) {
	needRedPitayaModule(t)
	// Other modules may be installed, and search the network.
	offline := func(args ...string) *process {
		p := newProcess(t, withSoapy, args...)
		p.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		if os.Geteuid() != 0 {
			p.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		}
		if err := p.Start(); err != nil {
			t.Skipf("there is no network namespace: %v", err)
		}
		return p
	}
	offline("devices").exits(t, 0, "SoapySDR finds no other radio")
	offline("listen", "--plan", "eu868").exits(t, exitUsage, "no radio was found")
	offline("listen", "soapy:driver=nonesuch", "--plan", "eu868").exits(t, exitFailure, "cannot open", "dechirp devices")
	offline("listen", "soapy:driver=null,type=null", "--plan", "eu868").exits(t, exitFailure, "does not start")
	offline("listen", "soapy:driver=null").exits(t, exitUsage, "--plan", "--freq")
}
