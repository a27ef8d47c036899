// Package standin builds stand-ins for libhackrf and librtlsdr, against the real headers.
package standin

import (
	"bytes"
	"embed"
	"errors"
	"math/cmplx"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/iq"
)

//go:embed testdata
var sources embed.FS

var headers = map[string]string{"hackrf": "libhackrf/hackrf.h", "rtlsdr": "rtl-sdr.h"}

// Build returns the environment in which a radio, hackrf or rtlsdr, plays a file of samples, and the path of the
// log of its calls. It skips the test without gcc or the library's header.
func Build(t *testing.T, radio, samplesPath string) (env []string, logPath string) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("the stand-ins are for Linux")
	}
	if _, err := exec.LookPath("gcc"); err != nil {
		t.Skip("gcc is not installed")
	}
	if exec.Command("gcc", "-E", "-include", headers[radio], "-xc", os.DevNull).Run() != nil {
		t.Skipf("%s is missing; install lib%s-dev", headers[radio], radio)
	}

	dir := t.TempDir()
	if err := os.CopyFS(dir, sources); err != nil {
		t.Fatal(err)
	}
	library, logPath := filepath.Join(dir, "standin.so"), filepath.Join(dir, "log")
	said, err := exec.Command("gcc", "-Werror", "-shared", "-fPIC", "-pthread", "-o", library, filepath.Join(dir, "testdata", radio+".c")).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	return []string{"DECHIRP_LIB" + strings.ToUpper(radio) + "=" + library, "STANDIN_LOG=" + logPath, "STANDIN_SAMPLES=" + samplesPath}, logPath
}

// Check has this process open a stand-in, and holds it to the first sample that it gives and to the calls that it gets.
func Check(t *testing.T, radio string, open func() (iq.Radio, error), raw [2]byte, want complex64, wantCalls string) {
	t.Helper()
	const samples, tolerance = 1 << 16, 0.01
	path := filepath.Join(t.TempDir(), "samples")
	if err := os.WriteFile(path, bytes.Repeat(raw[:], samples), 0o600); err != nil {
		t.Fatal(err)
	}
	env, logPath := Build(t, radio, path)
	for _, setting := range env {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}

	r, err := open()
	if err != nil {
		t.Fatal(err)
	}
	got := make([]complex64, 1)
	_, err = r.Read(got)
	err = errors.Join(err, r.Close())
	if err != nil || cmplx.Abs(complex128(got[0]-want)) > tolerance {
		t.Errorf("the first sample is %v, want %v: %v", got[0], want, err)
	}
	calls, err := os.ReadFile(logPath)
	if got := strings.ReplaceAll(string(calls), "\n", ","); err != nil || got != wantCalls {
		t.Errorf("the library was told %s: %v", got, err)
	}
}
