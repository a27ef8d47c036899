// Package rtlsdr receives from an RTL-SDR, through librtlsdr, which it loads at run time.
package rtlsdr

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/internal/native"
)

// Gain is the tuner's. The nearest that it has is taken.
type Gain struct {
	DB   float64
	Auto bool
}

// Check reports settings that no RTL-SDR has. Its errors are of the type [*iq.ArgumentError].
func Check(t iq.Tuning, g Gain) error {
	switch {
	case !(t.RateHz > 225e3 && t.RateHz <= 300e3 || t.RateHz > 900e3 && t.RateHz <= 3.2e6):
		return argument.Errorf("an RTL-SDR cannot sample at %s; {Tuning.RateHz} takes 225001 to 300k, and 900001 to 3.2M", units.FormatHz(t.RateHz))
	case !(t.CenterHz >= 0 && t.CenterHz <= 2200e6):
		return argument.Errorf("an RTL-SDR cannot tune to %s; check {Tuning.CenterHz}", units.FormatHz(t.CenterHz))
	case !(g.DB >= -10 && g.DB <= 60):
		return argument.Errorf("{Gain.DB} takes -10 to 60 dB, or auto")
	}
	return nil
}

// List returns the RTL-SDRs that are plugged in.
func List() (all []iq.Device, err error) {
	if err := load(); err != nil {
		return nil, err
	}
	for i := range lib.count() {
		d := iq.Device{ID: fmt.Sprint(i), Model: native.String(lib.name(i))}
		var maker, product, serial usbString
		if lib.usbStrings(i, &maker, &product, &serial) == 0 {
			d.Serial = native.String(&serial[0])
		}
		all = append(all, d)
	}
	return all, nil
}

// Open starts the RTL-SDR with the given index or serial number, or the first if id is empty.
// If the library is too old for the dongle, the radio has a method Warning() string that says so.
func Open(id string, t iq.Tuning, g Gain) (iq.Radio, error) {
	if err := Check(t, g); err != nil {
		return nil, err
	}
	devices, err := List()
	if err != nil {
		return nil, err
	}
	index := slices.IndexFunc(devices, func(d iq.Device) bool { return d.ID == cmp.Or(id, "0") })
	if index < 0 {
		index = slices.IndexFunc(devices, func(d iq.Device) bool { return d.Serial == id })
	}
	switch {
	case len(devices) == 0:
		return nil, argument.Errorf("no RTL-SDR is plugged in; check the cable, and see {List}")
	case index < 0:
		return nil, argument.Errorf("no RTL-SDR has the index or serial number %s; {List} lists those plugged in", strconv.Quote(id))
	}
	var device uintptr
	switch code := lib.open(&device, uint32(index)); code {
	case 0:
	case errorAccess:
		return nil, errors.New("there is no permission to open the RTL-SDR; install its udev rules, join the group plugdev, and plug it in again")
	case errorBusy:
		return nil, errors.New("the RTL-SDR is busy; close the other program that uses it, or unload the TV driver with 'rmmod dvb_usb_rtl28xxu'")
	default:
		return nil, fmt.Errorf("cannot open the RTL-SDR (libusb error %d); plug it in again", code)
	}
	if err := tune(device, t, g); err != nil {
		lib.close(device)
		return nil, err
	}
	if isMistunedV4(device, uint32(index)) {
		return mistuned{start(device, t)}, nil
	}
	return start(device, t), nil
}

// isMistunedV4 goes by the crystal, since librtlsdr has no call for its version. Before 2.0.0 it gives every
// R828D tuner one of 16 MHz, and the V4's is 28.8 MHz.
func isMistunedV4(device uintptr, index uint32) bool {
	const betweenHz = 22e6
	var maker, product, serial usbString
	var rtlHz, tunerHz uint32
	if lib.usbStrings(index, &maker, &product, &serial) != 0 || !strings.Contains(native.String(&product[0]), "Blog V4") {
		return false
	}
	return lib.crystals == nil || lib.crystals(device, &rtlHz, &tunerHz) != 0 || tunerHz < betweenHz
}

type mistuned struct{ iq.Radio }

func (mistuned) Warning() string {
	return "this is an RTL-SDR Blog V4, and librtlsdr is too old for it, so it is tuned to the wrong frequency; " +
		"install librtlsdr 2.0.0 or newer, and if the old one stays, set DECHIRP_LIBRTLSDR to the new one's path"
}

func tune(device uintptr, t iq.Tuning, g Gain) error {
	// The library fails on a correction that is already set.
	if ppm := int32(math.Round(t.PPM)); ppm != 0 && lib.setPPM(device, ppm) != 0 {
		return argument.Errorf("the RTL-SDR refused its correction; check {Tuning.PPM}")
	}
	switch {
	case lib.setRate(device, uint32(math.Round(t.RateHz))) != 0:
		return argument.Errorf("the RTL-SDR refused its sample rate; try another {Tuning.RateHz}")
	case lib.setFreq(device, uint32(math.Round(t.CenterHz))) != 0:
		return fmt.Errorf("this RTL-SDR cannot tune to %s; most reach from 24 MHz to 1.7 GHz", units.FormatHz(t.CenterHz))
	case setGain(device, g) != 0:
		return argument.Errorf("the RTL-SDR refused its gain; try another {Gain.DB}")
	case t.BiasTee && (lib.setBiasTee == nil || lib.setBiasTee(device, 1) != 0):
		return errors.New("cannot turn on the bias tee; it needs librtlsdr 0.6 or newer")
	case lib.resetBuffer(device) != 0:
		return errors.New("the RTL-SDR did not start; plug it in again")
	}
	return nil
}

func setGain(device uintptr, g Gain) int32 {
	if g.Auto {
		return lib.setGainMode(device, 0)
	}
	tenths := int32(math.Round(10 * g.DB))
	if count := lib.gains(device, nil); count > 0 {
		steps := make([]int32, count)
		lib.gains(device, &steps[0])
		miss := func(step int32) int32 { return max(step-tenths, tenths-step) }
		tenths = slices.MinFunc(steps, func(a, b int32) int { return cmp.Compare(miss(a), miss(b)) })
	}
	return cmp.Or(lib.setGainMode(device, 1), lib.setGain(device, tenths))
}

func start(device uintptr, t iq.Tuning) iq.Radio {
	// About 15 ms in each buffer keeps the delay short. They are whole USB requests.
	const buffers, requestBytes = 32, 16384
	bufferBytes := requestBytes * uint32(math.Ceil(0.03*t.RateHz/requestBytes))
	gone, returned := errors.New("the RTL-SDR stopped sending samples; was it unplugged?"), make(chan struct{})
	stream := native.NewStream(t.RateHz, iq.CU8, func() error {
		// A cancel that comes before the reading has begun is ignored, so it is repeated.
		for range 100 {
			lib.cancelAsync(device)
			select {
			case <-returned:
				if t.BiasTee {
					lib.setBiasTee(device, 0)
				}
				lib.close(device)
				return nil
			case <-time.After(30 * time.Millisecond):
			}
		}
		return errors.New("the RTL-SDR does not stop; plug it in again")
	})
	go func() {
		defer close(returned)
		lib.readAsync(device, lib.callback, stream.Context, buffers, bufferBytes)
		stream.End(gone)
	}()
	stream.Watch(func() bool { return true }, gone)
	return stream
}
