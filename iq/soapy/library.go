package soapy

import (
	"cmp"
	"errors"
	"os"
	"runtime"
	"slices"
	"sync"
	"unsafe"

	"github.com/dechirp/dechirp/iq/internal/native"
)

// The constants and structs of SoapySDR's headers.
const (
	receive                                = 1
	codeTimeout, codeCorrupt, codeOverflow = -1, -3, -4
	flagHasTime                            = 1 << 2
	logWarnings                            = 4
)

type kwargs struct {
	size         uintptr
	keys, values **byte
}

type span struct{ low, high, step float64 }

type argInfo struct {
	key *byte
	_   [4]*byte
	_   int32
	_   span
	_   [3]uintptr
}

// lib mirrors Device.h of version 0.8. Its channel is a size_t.
var lib struct {
	abiVersion  func() *byte
	setLogLevel func(level int32)
	free        func(memory unsafe.Pointer)
	clearKwargs func(list *kwargs, length uintptr)
	clearNames  func(names ***byte, length uintptr)
	clearInfos  func(list *argInfo, length uintptr)

	lastError func() *byte
	enumerate func(args string, length *uintptr) *kwargs
	open      func(args string) uintptr
	close     func(device uintptr) int32

	rateSpans, filterSpans      func(device uintptr, direction int32, channel uintptr, length *uintptr) *span
	setRate, setFilter, setGain func(device uintptr, direction int32, channel uintptr, value float64) int32
	rate, frequency             func(device uintptr, direction int32, channel uintptr) float64
	antennas, stages            func(device uintptr, direction int32, channel uintptr, length *uintptr) **byte
	setFrequency                func(device uintptr, direction int32, channel uintptr, hz float64, args *kwargs) int32
	setAntenna                  func(device uintptr, direction int32, channel uintptr, name string) int32
	hasAutoGain                 func(device uintptr, direction int32, channel uintptr) bool
	setAutoGain                 func(device uintptr, direction int32, channel uintptr, on bool) int32
	setStage                    func(device uintptr, direction int32, channel uintptr, name string, dB float64) int32
	settings                    func(device uintptr, length *uintptr) *argInfo
	writeSetting                func(device uintptr, key, value string) int32

	setUpStream func(device uintptr, direction int32, format string, channels *uintptr, count uintptr, args *kwargs) uintptr
	mtu         func(device, stream uintptr) uintptr
	closeStream func(device, stream uintptr) int32
	activate    func(device, stream uintptr, flags int32, timeNs int64, count uintptr) int32
	deactivate  func(device, stream uintptr, flags int32, timeNs int64) int32
	read        func(device, stream uintptr, buffers **complex64, count uintptr, flags *int32, timeNs *int64, timeoutUs int64) int32
}

var load = sync.OnceValue(func() error {
	functions := map[string]any{
		"SoapySDR_getABIVersion": &lib.abiVersion, "SoapySDR_setLogLevel": &lib.setLogLevel, "SoapySDR_free": &lib.free,
		"SoapySDRKwargsList_clear": &lib.clearKwargs, "SoapySDRStrings_clear": &lib.clearNames, "SoapySDRArgInfoList_clear": &lib.clearInfos,
	}
	for name, function := range map[string]any{
		"lastError": &lib.lastError, "enumerateStrArgs": &lib.enumerate, "makeStrArgs": &lib.open, "unmake": &lib.close,
		"getSampleRateRange": &lib.rateSpans, "setSampleRate": &lib.setRate, "getSampleRate": &lib.rate,
		"getBandwidthRange": &lib.filterSpans, "setBandwidth": &lib.setFilter, "setFrequency": &lib.setFrequency, "getFrequency": &lib.frequency,
		"listAntennas": &lib.antennas, "setAntenna": &lib.setAntenna, "getSettingInfo": &lib.settings, "writeSetting": &lib.writeSetting,
		"hasGainMode": &lib.hasAutoGain, "setGainMode": &lib.setAutoGain, "setGain": &lib.setGain, "listGains": &lib.stages, "setGainElement": &lib.setStage,
		"setupStream": &lib.setUpStream, "getStreamMTU": &lib.mtu,
		"closeStream": &lib.closeStream, "activateStream": &lib.activate, "deactivateStream": &lib.deactivate, "readStream": &lib.read,
	} {
		functions["SoapySDRDevice_"+name] = function
	}

	library := native.Library{Name: "SoapySDR", Debian: "libsoapysdr0.8", Homebrew: "soapysdr", Versions: []string{"0.8", "0.8-3", "0.8-2"}}
	if err := library.Load(functions); err != nil {
		return err
	}
	if version := native.String(lib.abiVersion()); version < "0.8" { // whose setupStream takes other arguments
		return errors.New("SoapySDR " + version + " is too old; install 0.8")
	}
	if os.Getenv("SOAPY_SDR_LOG_LEVEL") == "" {
		lib.setLogLevel(logWarnings)
	}
	return nil
})

// attempt returns the library's reason if a call fails. The library keeps that for each thread.
func attempt(call func() (ok bool)) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if call() {
		return nil
	}
	return errors.New(cmp.Or(native.String(lib.lastError()), "its driver gives no reason"))
}

func (d *Device) spans(list func(uintptr, int32, uintptr, *uintptr) *span) []span {
	var length uintptr
	first := list(d.handle, receive, 0, &length)
	defer lib.free(unsafe.Pointer(first))
	return slices.Clone(unsafe.Slice(first, length))
}

func texts(first **byte, length uintptr) (all []string) {
	for _, text := range unsafe.Slice(first, length) {
		all = append(all, native.String(text))
	}
	return all
}

func (d *Device) names(list func(uintptr, int32, uintptr, *uintptr) **byte) []string {
	var length uintptr
	first := list(d.handle, receive, 0, &length)
	defer lib.clearNames(&first, length)
	return texts(first, length)
}

func (d *Device) settingKeys() (keys []string) {
	var length uintptr
	first := lib.settings(d.handle, &length)
	defer lib.clearInfos(first, length)
	for _, info := range unsafe.Slice(first, length) {
		keys = append(keys, native.String(info.key))
	}
	return keys
}
