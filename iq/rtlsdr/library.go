package rtlsdr

import (
	"sync"

	"github.com/ebitengine/purego"

	"github.com/dechirp/dechirp/iq/internal/native"
)

// librtlsdr passes on these codes of libusb.
const (
	errorAccess = -3
	errorBusy   = -6
)

// usbString is as long as rtl-sdr.h asks.
type usbString [257]byte

// lib mirrors rtl-sdr.h.
var lib struct {
	count       func() uint32
	name        func(index uint32) *byte
	usbStrings  func(index uint32, maker, product, serial *usbString) int32
	open        func(device *uintptr, index uint32) int32
	close       func(device uintptr) int32
	setRate     func(device uintptr, hz uint32) int32
	setFreq     func(device uintptr, hz uint32) int32
	setPPM      func(device uintptr, ppm int32) int32
	gains       func(device uintptr, tenthsDB *int32) int32
	setGainMode func(device uintptr, manual int32) int32
	setGain     func(device uintptr, tenthsDB int32) int32
	setBiasTee  func(device uintptr, on int32) int32
	crystals    func(device uintptr, rtlHz, tunerHz *uint32) int32
	resetBuffer func(device uintptr) int32
	readAsync   func(device, callback, context uintptr, buffers, bufferBytes uint32) int32
	cancelAsync func(device uintptr) int32

	callback uintptr
}

var load = sync.OnceValue(func() error {
	lib.callback = purego.NewCallback(func(buffer *byte, length uint32, context uintptr) uintptr {
		native.Deliver(context, buffer, int(length))
		return 0
	})
	return native.Library{Name: "rtlsdr", Debian: "librtlsdr0", Homebrew: "librtlsdr", Versions: []string{"2", "0"}}.Load(map[string]any{
		"rtlsdr_get_device_count":       &lib.count,
		"rtlsdr_get_device_name":        &lib.name,
		"rtlsdr_get_device_usb_strings": &lib.usbStrings,
		"rtlsdr_open":                   &lib.open,
		"rtlsdr_close":                  &lib.close,
		"rtlsdr_set_sample_rate":        &lib.setRate,
		"rtlsdr_set_center_freq":        &lib.setFreq,
		"rtlsdr_set_freq_correction":    &lib.setPPM,
		"rtlsdr_get_tuner_gains":        &lib.gains,
		"rtlsdr_set_tuner_gain_mode":    &lib.setGainMode,
		"rtlsdr_set_tuner_gain":         &lib.setGain,
		"rtlsdr_set_bias_tee?":          &lib.setBiasTee,
		"rtlsdr_get_xtal_freq?":         &lib.crystals,
		"rtlsdr_reset_buffer":           &lib.resetBuffer,
		"rtlsdr_read_async":             &lib.readAsync,
		"rtlsdr_cancel_async":           &lib.cancelAsync,
	})
})
