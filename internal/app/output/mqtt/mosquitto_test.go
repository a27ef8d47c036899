package mqtt

import (
	"bufio"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dechirp/dechirp/internal/app/output"
)

// mosquitto is the real broker, on loopback, with TLS and a password. It keeps its subscribers' sessions over a restart.
type mosquitto struct {
	t         *testing.T
	dir, port string
	process   *exec.Cmd
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func freePort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

func newMosquitto(t *testing.T) *mosquitto {
	for _, tool := range []string{"mosquitto", "mosquitto_sub"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("%s is not installed", tool)
		}
	}
	m := &mosquitto{t: t, dir: t.TempDir(), port: freePort(t)}
	web := httptest.NewTLSServer(nil) // for its certificate, which names 127.0.0.1
	web.Close()
	key, err := x509.MarshalPKCS8PrivateKey(web.TLS.Certificates[0].PrivateKey)
	check(t, err)
	for name, content := range map[string][]byte{
		"cert": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw}),
		"key":  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
		"conf": fmt.Appendf(nil, "user root\npersistence true\nmax_queued_messages 0\npassword_file passwords\nlistener %s 127.0.0.1\ncertfile cert\nkeyfile key\n", m.port),
	} {
		check(t, os.WriteFile(m.path(name), content, 0o600))
	}
	check(t, exec.Command("mosquitto_passwd", "-c", "-b", m.path("passwords"), "ann", "secret").Run())
	m.start()
	t.Cleanup(m.stop)
	return m
}

func (m *mosquitto) path(name string) string { return filepath.Join(m.dir, name) }

func (m *mosquitto) start() {
	m.process = exec.Command("mosquitto", "-c", "conf")
	m.process.Dir = m.dir
	check(m.t, m.process.Start())
	for range 3000 {
		if conn, err := net.Dial("tcp", "127.0.0.1:"+m.port); err == nil {
			check(m.t, conn.Close())
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	m.t.Fatal("mosquitto does not start")
}

func (m *mosquitto) stop() {
	_ = m.process.Process.Signal(syscall.SIGTERM)
	_ = m.process.Wait()
}

func (m *mosquitto) subscriber(more ...string) *exec.Cmd {
	return exec.CommandContext(m.t.Context(), "mosquitto_sub", append([]string{
		"-h", "127.0.0.1", "-p", m.port, "--cafile", m.path("cert"), "-u", "ann", "-P", "secret", "-c", "-i", "reader", "-q", "1", "-t", "#", "-v", "-W", "60",
	}, more...)...)
}

func (m *mosquitto) options() Options {
	return Options{URL: "mqtts://ann@127.0.0.1:" + m.port, Password: "secret", CAPath: m.path("cert"), Name: "roof/#1", Log: io.Discard}
}

func numbered(i int) output.Heard { return output.Heard{JSON: fmt.Append(nil, i)} }

func TestNothingIsLostWhenMosquittoRestartsInMidRun(t *testing.T) {
	t.Parallel()
	const total = 900
	m := newMosquitto(t)
	check(t, m.subscriber("-E").Run())
	p, err := Dial(m.options())
	check(t, err)
	for i := range total {
		switch check(t, p.Write(numbered(i))); i {
		case total / 3:
			m.stop()
		case 2 * total / 3:
			m.start()
		}
	}
	for _, waiting := p.counts(); waiting > 0; _, waiting = p.counts() {
		time.Sleep(10 * time.Millisecond)
	}
	check(t, p.Close())

	reader := m.subscriber()
	pipe, err := reader.StdoutPipe()
	check(t, err)
	check(t, reader.Start())
	t.Cleanup(func() { _ = reader.Wait() }) // the end of the test kills it
	next := 0
	for lines := bufio.NewScanner(pipe); next < total && lines.Scan(); {
		if lines.Text() == fmt.Sprint("dechirp/roof__1/frames ", next) { // some may come twice
			next++
		}
	}
	if next != total || !strings.HasPrefix(p.Summary(), "Published 900 messages") {
		t.Errorf("%d came in order; %s", next, p.Summary())
	}
}

func TestAWrongPasswordOrAnUnknownAuthorityFailsAtOnce(t *testing.T) {
	t.Parallel()
	m := newMosquitto(t)
	wrong, untrusting := m.options(), m.options()
	wrong.Password, untrusting.CAPath = "guess", ""
	for want, o := range map[string]Options{"refuses us": wrong, "cannot trust": untrusting} {
		if _, err := Dial(o); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), o.Password) {
			t.Errorf("got %v", err)
		}
	}
}

func TestTheBacklogIsBoundedAndItsLossIsTold(t *testing.T) {
	t.Parallel()
	p, err := Dial(Options{URL: "127.0.0.1:" + freePort(t), Waits: true, Log: io.Discard})
	check(t, err)
	for i := range MaxBacklog + 5 {
		check(t, p.Write(numbered(i)))
	}
	if oldest, _ := p.from(0); string(oldest.body) != "5" {
		t.Errorf("the oldest is %s", oldest.body)
	}
	if err := p.Close(); err == nil || !strings.Contains(err.Error(), "10000 messages") || !strings.Contains(p.Summary(), "oldest 5 messages") {
		t.Errorf("%v; %s", err, p.Summary())
	}
}
