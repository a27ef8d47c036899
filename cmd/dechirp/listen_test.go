//go:build linux

package main

import (
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid/standin"
	"github.com/dechirp/dechirp/pipeline"
)

// standIn returns the environment that loads a stand-in for one radio's library, and no other.
func standIn(t *testing.T, radio, samplesPath string) (env []string, logPath string) {
	t.Parallel()
	env, logPath = standin.Build(t, radio, samplesPath)
	return append([]string{"DECHIRP_LIBHACKRF=absent", "DECHIRP_LIBRTLSDR=absent"}, env...), logPath
}

func TestRadiosThroughStandIns(t *testing.T) {
	for _, c := range []struct{ radio, format, flags, calls, listed string }{
		{
			"hackrf", "cs8", "hackrf:2222ABCD --lna 16 --vga 30 --amp --bias-tee --ppm 10",
			"open 1,rate 1999980,filter 1750000,center 867991320,lna 16,vga 30,amp 1,bias 1,bias 0,close 0,", "hackrf:0000000000000000bbbbbbbb2222abcd  HackRF One",
		},
		{
			"rtlsdr", "cu8", "rtlsdr:attic --bias-tee --ppm -7",
			"open 1,ppm -7,rate 2000000,center 868000000,manual 1,gain 297,bias 1,reset 0,bias 0,close 0,", "rtlsdr:0  Generic RTL2832U, serial ?[2J",
		},
	} {
		t.Run(c.radio, func(t *testing.T) {
			env, logPath := standIn(t, c.radio, synthesize(t, "x."+c.format, "01", "0203", "--rate", "2M", "--center", "868M", "--freq", "868.3M", "--snr", "0"))
			record := filepath.Join(t.TempDir(), "record")
			where := strings.Fields("--freq 868.3M --bw 125k --center 868M --rate 2M --json")
			p := newProcess(t, env, slices.Concat([]string{"listen", "--record", record, "--annotate", record}, strings.Fields(c.flags), where)...).start(t)
			p.stdout.await(t, "payload", 2)
			r := p.signal(t, syscall.SIGTERM).exits(t, 0, "2 good", "No samples were lost")
			if again := succeed(t, "", append([]string{"decode", record}, where...)...); again.stdout != r.stdout || !slices.Equal(payloadsOf(t, r), []string{"01", "0203"}) {
				t.Errorf("heard %s, and the recording gives %s", r.stdout, again.stdout)
			}
			mentions(t, contentOf(t, record+".sigmf-meta"), `"dechirp:payload": "0203"`)
			if got := strings.ReplaceAll(contentOf(t, logPath), "\n", ","); got != c.calls {
				t.Errorf("the library was told %s", got)
			}

			mentions(t, newProcess(t, env, "devices").start(t).exits(t, 0, "apt install").stdout, c.listed)
			for fault, word := range map[string]string{"absent": "plugged in", "busy": "other program", "forbidden": "udev", "unplugged": "unplugged"} {
				r := newProcess(t, append(env, "STANDIN_FAULT="+fault), append([]string{"listen", c.radio}, where...)...).start(t).exits(t, exitFailure, word)
				if fault == "unplugged" && len(payloadsOf(t, r)) != 2 {
					t.Errorf("before it was unplugged: %s", r.stdout)
				}
			}
			newProcess(t, env, "listen", "--plan", "eu868").start(t).exits(t, exitUsage, "2 radios", c.radio+":")
			newProcess(t, env, "listen", c.radio+":99", "--plan", "eu868").start(t).exits(t, exitFailure, "dechirp devices")
		})
	}
}

func TestRealLibrariesAsFarAsNoDevice(t *testing.T) {
	for _, radio := range []string{"hackrf", "rtlsdr"} {
		r := newProcess(t, nil, "listen", radio+":nonesuch", "--plan", "eu868").start(t).exits(t, exitFailure)
		if strings.Contains(r.stderr, "cannot load") {
			t.Skipf("lib%s is not installed", radio)
		}
		mentions(t, r.stderr, "dechirp: no ")
	}
}

func TestPlanThatDoesNotFit(t *testing.T) {
	newProcess(t, []string{"DECHIRP_LIBRTLSDR=absent"}, "listen", "rtlsdr", "--plan", "us915").start(t).exits(t, exitFailure, "left out", "914.9", "apt install librtlsdr0")
}

// serveFile starts replay as an rtl_tcp server, and returns its address.
func serveFile(t *testing.T, address string, args ...string) (*process, string) {
	server := newProcess(t, nil, append([]string{"replay", "--rtl-tcp", address}, args...)...).start(t)
	server.stderr.await(t, "\n", 1)
	return server, regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(server.stderr.String())
}

func TestSceneOverRTLTCPReachesEveryOutput(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	scene, pcap := filepath.Join(dir, "scene.sigmf"), filepath.Join(dir, "x.pcap")
	succeed(t, "", "replay", "--scene", "collide", "--frames", "6", "-o", scene)
	want := payloadsOf(t, succeed(t, "", "decode", scene, "--json", "--sf", "8"))

	network, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = network.Close() }()
	var datagrams transcript
	go func() {
		for datagram := make([]byte, 2000); ; {
			n, _, err := network.ReadFrom(datagram)
			if _, _ = datagrams.Write(datagram[:n]); err != nil {
				return
			}
		}
	}()

	// The listener chooses its own rate and centre, which the server has to follow.
	server, address := serveFile(t, "0", scene)
	p := newProcess(t, nil, "listen", "rtl_tcp://"+address, "--freq", "868.1M", "--bw", "125k", "--sf", "8", "--json", "--pcap", pcap,
		"--forward", fmt.Sprint("udp://", network.LocalAddr()), "--gateway-id", "eui-4142434445464748").start(t)
	server.exits(t, 0, "Retuning")
	p.stderr.await(t, "lost the connection", 1)
	if got := payloadsOf(t, p.signal(t, os.Interrupt).exits(t, 0, "Forwarded 6 frames")); len(want) != 6 || !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	datagrams.await(t, `ABCDEFGH{"rxpk"`, 6)
	datagrams.await(t, `"freq":868.1,`, 6)
	if got := tshark(t, pcap, "frame.len"); got != strings.Repeat("31\n", 6) {
		t.Errorf("the pcap holds %q", got)
	}
}

func TestLostConnectionIsRetriedAndKeptInTheRecording(t *testing.T) {
	t.Parallel()
	path, saved := synthesize(t, "x.sigmf", "aa", "--center", "868M", "--snr", "10"), filepath.Join(t.TempDir(), "x.sigmf-meta")
	where := strings.Fields("--center 868M --rate 1M --sf 7 --json")
	server, address := serveFile(t, "0", path)
	p := newProcess(t, nil, append([]string{"listen", "rtl_tcp://" + address, "--record", saved}, where...)...).start(t)
	server.exits(t, 0)
	p.stdout.await(t, "payload", 1)
	server, _ = serveFile(t, address, path)
	server.exits(t, 0)
	p.stdout.await(t, "payload", 2)
	r := p.signal(t, os.Interrupt).exits(t, 0, "connected again", "lost connections cost")

	heard, again := jsonLines[pipeline.Record](t, r.stdout), jsonLines[pipeline.Record](t, succeed(t, "", append([]string{"decode", saved}, where...)...).stdout)
	// The second server waits 0.2 s for its client's commands.
	if len(again) != 2 || heard[1].TimeS < 0.2 || math.Abs(again[1].TimeS-heard[1].TimeS) > 1e-6 {
		t.Errorf("heard %+v, and the recording gives %+v", heard, again)
	}
}

func TestRSSFromARadio(t *testing.T) {
	t.Parallel()
	path := synthesize(t, "x.sigmf", "a1b2c3", "--sf", "9", "--bw", "250k", "--rate", "2M", "--center", "915.8M", "--freq", "915.4M", "--snr", "30", "--gap", "50ms")
	server, address := serveFile(t, "0", path)
	r := newProcess(t, nil, "rss", "rtl_tcp://"+address, "--channel", "6", "--duration", "140ms", "--json").start(t).exits(t, 0, "Found 1 packet")
	mentions(t, r.stdout, `"chirp_s":0.00204`)
	_ = server.Process.Kill() // it may have ended
	_ = server.Wait()
}

func TestAV4WithAnOldLibraryIsWarnedOfAtTheLowestRate(t *testing.T) {
	env, _ := standIn(t, "rtlsdr", synthesize(t, "x.cu8", "01", "--rate", "250k", "--snr", "10"))
	for fault, warned := range map[string]bool{"old-v4": true, "new-v4": false, "none": false} {
		p := newProcess(t, append(env, "STANDIN_FAULT="+fault), "listen", "rtlsdr", "--freq", "868.1M", "--rate", "250k", "--duration", "300ms")
		if r := p.start(t).exits(t, 0, "1 good"); strings.Contains(r.stderr, "librtlsdr 2.0.0") != warned {
			t.Errorf("%s: %s", fault, r.stderr)
		}
	}
}
