// Package hackrf receives from a HackRF, through libhackrf, which it loads at run time.
package hackrf

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/internal/native"
)

// Gains are those of the three stages.
type Gains struct {
	// LNAdB is 0 to 40 in steps of 8, and VGAdB 0 to 62 in steps of 2.
	LNAdB, VGAdB int
	// Amp turns on the amplifier at the antenna, which a strong signal can destroy.
	Amp bool
}

// Check reports settings that a HackRF does not have. Its errors are of the type [*iq.ArgumentError].
func Check(t iq.Tuning, g Gains) error {
	switch {
	case !(t.RateHz >= 2e6 && t.RateHz <= 20e6):
		return argument.Errorf("a HackRF cannot sample at %s; {Tuning.RateHz} takes 2M to 20M", units.FormatHz(t.RateHz))
	case !(t.CenterHz >= 1e6 && t.CenterHz <= 7250e6):
		return argument.Errorf("a HackRF cannot tune to %s; {Tuning.CenterHz} takes 1M to 7250M", units.FormatHz(t.CenterHz))
	case g.LNAdB < 0 || g.LNAdB > 40 || g.LNAdB%8 != 0:
		return argument.Errorf("{Gains.LNAdB} takes 0 to 40 dB in steps of 8")
	case g.VGAdB < 0 || g.VGAdB > 62 || g.VGAdB%2 != 0:
		return argument.Errorf("{Gains.VGAdB} takes 0 to 62 dB in steps of 2")
	}
	return nil
}

var errNoUSB = errors.New("no HackRF can be found, as USB cannot be reached; in a container, pass /dev/bus/usb through")

// withDevices calls use while the library's list is valid.
func withDevices(use func(*deviceList, []iq.Device) error) error {
	if err := load(); err != nil {
		return err
	}
	if lib.init() != 0 {
		return errNoUSB
	}
	list := lib.list()
	if list == nil {
		return errNoUSB
	}
	defer lib.freeList(list)
	var devices []iq.Device
	for i, serial := range unsafe.Slice(list.serials, list.count) {
		d := iq.Device{Model: "HackRF", Serial: native.String(serial)}
		if list.boardIDs != nil {
			d.Model += map[int32]string{0x6089: " One", 0x604B: " Jawbreaker", 0xCC15: " rad1o"}[unsafe.Slice(list.boardIDs, list.count)[i]]
		}
		d.ID = d.Serial
		devices = append(devices, d)
	}
	return use(list, devices)
}

// List returns the HackRFs that are plugged in.
func List() (all []iq.Device, err error) {
	err = withDevices(func(_ *deviceList, devices []iq.Device) error {
		all = devices
		return nil
	})
	if errors.Is(err, errNoUSB) {
		return nil, nil
	}
	return all, err
}

// Open starts the HackRF whose serial number ends in serial, or the first if that is empty.
func Open(serial string, t iq.Tuning, g Gains) (iq.Radio, error) {
	if err := Check(t, g); err != nil {
		return nil, err
	}
	var device uintptr
	err := withDevices(func(list *deviceList, devices []iq.Device) error {
		index := slices.IndexFunc(devices, func(d iq.Device) bool { return strings.HasSuffix(strings.ToLower(d.Serial), strings.ToLower(serial)) })
		if index < 0 { // a serial number cannot be read without permission
			index = slices.IndexFunc(devices, func(d iq.Device) bool { return d.Serial == "" })
		}
		switch {
		case len(devices) == 0:
			return openError(errorNotFound)
		case index < 0:
			return argument.Errorf("no HackRF has the serial number %q; {List} lists those plugged in", serial)
		}
		if code := lib.open(list, int32(index), &device); code != 0 {
			return openError(code)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return start(device, t, g)
}

// openError has to read libusb's cause from the error's name, which is the only place that gives it.
func openError(code int32) error {
	name := lib.errorName(code)
	switch lower := strings.ToLower(name); {
	case code == errorNotFound:
		return argument.Errorf("no HackRF is plugged in; check the cable, and see {List}")
	case code == errorBusy || strings.Contains(lower, "busy"):
		return errors.New("the HackRF is busy; close the other program that uses it")
	case strings.Contains(lower, "access") || strings.Contains(lower, "permission"):
		return errors.New("there is no permission to open the HackRF; install its udev rules, join the group plugdev, and plug it in again")
	}
	return fmt.Errorf("cannot open the HackRF: %s; check that no other program uses it, and that udev gives you permission", name)
}

// filtersHz are the baseband filters of the MAX2837.
var filtersHz = []float64{1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6, 20e6}

func flag(on bool) uint8 {
	if on {
		return 1
	}
	return 0
}

func start(device uintptr, t iq.Tuning, g Gains) (iq.Radio, error) {
	started := false
	stream := native.NewStream(t.RateHz, iq.CS8, func() error {
		// These fail on a radio that is unplugged, which has been reported.
		if started {
			lib.stop(device)
		}
		if t.BiasTee {
			lib.setBiasTee(device, 0)
		}
		lib.close(device)
		return nil
	})
	// The library's own choice of filter would cut the band's outer channels.
	filter, _ := slices.BinarySearch(filtersHz, 0.75*t.RateHz)
	crystal := 1 + t.PPM*1e-6
	for _, step := range []struct {
		what string
		code int32
	}{
		{"sample rate", lib.setRate(device, t.RateHz/crystal)},
		{"filter", lib.setFilter(device, uint32(filtersHz[filter]))},
		{"frequency", lib.setFreq(device, uint64(math.Round(t.CenterHz/crystal)))},
		{"LNA gain", lib.setLNA(device, uint32(g.LNAdB))},
		{"VGA gain", lib.setVGA(device, uint32(g.VGAdB))},
		{"amplifier", lib.setAmp(device, flag(g.Amp))},
		{"bias tee", lib.setBiasTee(device, flag(t.BiasTee)) * int32(flag(t.BiasTee))}, // older boards have none to turn off
	} {
		if step.code != 0 {
			return nil, errors.Join(fmt.Errorf("the HackRF refused its %s: %s; plug it in again", step.what, lib.errorName(step.code)), stream.Close())
		}
	}
	if code := lib.start(device, lib.callback, stream.Context); code != 0 {
		return nil, errors.Join(fmt.Errorf("the HackRF did not start: %s; plug it in again", lib.errorName(code)), stream.Close())
	}
	started = true
	stream.Watch(func() bool { return lib.isStreaming(device) == streaming }, errors.New("the HackRF stopped sending samples; was it unplugged?"))
	return stream, nil
}
