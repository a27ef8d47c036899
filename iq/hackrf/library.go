package hackrf

import (
	"sync"

	"github.com/ebitengine/purego"

	"github.com/dechirp/dechirp/iq/internal/native"
)

// These mirror hackrf.h.
type (
	transfer struct {
		_                 uintptr // device
		buffer            *byte
		_, validLength    int32
		receiveContext, _ uintptr
	}
	deviceList struct {
		serials  **byte
		boardIDs *int32
		_        *int32
		count    int32
	}
)

const (
	streaming     = 1
	errorNotFound = -5
	errorBusy     = -6
)

var lib struct {
	init        func() int32
	list        func() *deviceList
	freeList    func(*deviceList)
	open        func(list *deviceList, index int32, device *uintptr) int32
	close       func(device uintptr) int32
	setRate     func(device uintptr, hz float64) int32
	setFilter   func(device uintptr, hz uint32) int32
	setFreq     func(device uintptr, hz uint64) int32
	setLNA      func(device uintptr, dB uint32) int32
	setVGA      func(device uintptr, dB uint32) int32
	setAmp      func(device uintptr, on uint8) int32
	setBiasTee  func(device uintptr, on uint8) int32
	start       func(device, callback, context uintptr) int32
	stop        func(device uintptr) int32
	isStreaming func(device uintptr) int32
	errorName   func(code int32) string

	callback uintptr
}

var load = sync.OnceValue(func() error {
	lib.callback = purego.NewCallback(func(t *transfer) uintptr {
		native.Deliver(t.receiveContext, t.buffer, int(t.validLength))
		return 0
	})
	return native.Library{Name: "hackrf", Debian: "libhackrf0", Homebrew: "hackrf", Versions: []string{"0"}}.Load(map[string]any{
		"hackrf_init":                          &lib.init,
		"hackrf_device_list":                   &lib.list,
		"hackrf_device_list_free":              &lib.freeList,
		"hackrf_device_list_open":              &lib.open,
		"hackrf_close":                         &lib.close,
		"hackrf_set_sample_rate":               &lib.setRate,
		"hackrf_set_baseband_filter_bandwidth": &lib.setFilter,
		"hackrf_set_freq":                      &lib.setFreq,
		"hackrf_set_lna_gain":                  &lib.setLNA,
		"hackrf_set_vga_gain":                  &lib.setVGA,
		"hackrf_set_amp_enable":                &lib.setAmp,
		"hackrf_set_antenna_enable":            &lib.setBiasTee,
		"hackrf_start_rx":                      &lib.start,
		"hackrf_stop_rx":                       &lib.stop,
		"hackrf_is_streaming":                  &lib.isStreaming,
		"hackrf_error_name":                    &lib.errorName,
	})
})
