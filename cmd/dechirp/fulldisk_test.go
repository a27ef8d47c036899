//go:build linux

package main

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dechirp/dechirp/pipeline"
)

// A limit on the size of the server's files fails its writes as a full disk does, and needs no privilege.
func TestServeOutlivesAFullDisk(t *testing.T) {
	t.Parallel()
	s := serveStart(t, nil, t.TempDir())
	limit := func(bytes uint64) {
		if err := unix.Prlimit(s.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil); err != nil {
			t.Skip("cannot limit the server's files: ", err)
		}
	}
	status := func(response *http.Response, err error) int {
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		return response.StatusCode
	}
	post := func(fcnt int) int {
		body := fmt.Sprintf(`{"deviceInfo":{"devEui":"ab"},"fCnt":%d,"data":"AQ=="}`, fcnt)
		return status(http.Post(s.web+"/api/v1/uplinks", "", strings.NewReader(body))) //nolint:bodyclose // status closes it
	}
	health := func() int { return status(http.Get(s.web + "/healthz")) } //nolint:bodyclose // as above

	before := []int{post(1), post(2), health()}
	limit(0)
	during := []int{post(3), health(), post(4)}
	limit(unix.RLIM_INFINITY)
	s.stderr.await(t, "works again", 1)
	after := []int{post(5), health()}
	if got := slices.Concat(before, during, after); !slices.Equal(got, []int{200, 200, 200, 503, 503, 503, 200, 200}) {
		t.Errorf("the statuses were %v: %s", got, &s.stderr)
	}

	var counters []uint32
	for _, u := range jsonLines[pipeline.UnitRecord](t, s.get(t, "devices/ab/units")) {
		counters = append(counters, *u.FCnt)
	}
	if counters = slices.DeleteFunc(counters, func(c uint32) bool { return c == 3 }); !slices.Equal(counters, []uint32{1, 2, 5}) {
		t.Errorf("it has the units %v", counters)
	}
}
