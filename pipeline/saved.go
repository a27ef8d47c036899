package pipeline

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/dare"
)

// savedVersion is that of a saved Pipeline or Device.
const savedVersion = 1

func checkVersion(what string, version int) error {
	if version < 1 || version > savedVersion {
		return fmt.Errorf("the saved %s has version %d, and this program reads 1 to %d; upgrade it", what, version, savedVersion)
	}
	return nil
}

type savedDevice struct {
	Version int `json:"version"`
	deviceState
	Decoder []byte `json:"dare"`
}

// MarshalJSON returns the device's whole state.
func (d *Device) MarshalJSON() ([]byte, error) {
	decoder, err := d.decoder.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return json.Marshal(savedDevice{savedVersion, d.state, decoder})
}

// UnmarshalJSON restores what MarshalJSON saved, in this release or an earlier one. After an error the device is unchanged.
func (d *Device) UnmarshalJSON(data []byte) error {
	var saved savedDevice
	var restored Device
	if err := json.Unmarshal(data, &saved); err != nil {
		return err
	}
	if err := cmp.Or(checkVersion("device", saved.Version), restored.decoder.UnmarshalBinary(saved.Decoder)); err != nil {
		return err
	}
	for _, u := range saved.Probation.Waiting {
		if _, _, err := dare.Split(u.Data); err != nil {
			return fmt.Errorf("the saved device is damaged: %w", err)
		}
	}
	restored.state = saved.deviceState
	*d = restored
	return nil
}

type savedPipeline struct {
	Version int       `json:"version"`
	Given   int       `json:"given"`
	Stats   Stats     `json:"stats"`
	Devices []*Device `json:"devices"`
	Senders []sender  `json:"senders"`
}

// MarshalJSON returns what the pipeline knows of its devices, so that another with the same options can go on
// recovering their data. It holds decrypted data, but no keys, nor the frames kept for late copies and repeats.
func (p *Pipeline) MarshalJSON() ([]byte, error) {
	saved := savedPipeline{Version: savedVersion, Given: p.given, Stats: p.stats}
	for name, d := range p.devices.Oldest() {
		d.state.Name = name
		saved.Devices = append(saved.Devices, d)
	}
	for _, s := range p.reader.senders.Oldest() {
		saved.Senders = append(saved.Senders, *s)
	}
	return json.Marshal(saved)
}

// UnmarshalJSON restores what MarshalJSON saved, into a pipeline from New. After an error that is unchanged.
func (p *Pipeline) UnmarshalJSON(data []byte) error {
	var saved savedPipeline
	if p.reader == nil {
		return errors.New("a saved pipeline has no options; make one with New, and restore into that")
	}
	if err := cmp.Or(json.Unmarshal(data, &saved), checkVersion("pipeline", saved.Version)); err != nil {
		return err
	}
	if slices.Contains(saved.Devices, nil) || slices.ContainsFunc(saved.Senders, sender.isImpossible) {
		return errors.New("the saved pipeline is damaged")
	}

	p.given, p.stats = saved.Given, saved.Stats
	for _, d := range saved.Devices {
		*p.devices.Use(d.state.Name, MaxDevices) = *d
	}
	for _, s := range saved.Senders {
		h, _ := lorawan.Parse(s.Sealed) // what it refuses has no keys
		s.keys, _ = p.reader.keys.LoRaWAN.Open(s.Sealed, h)
		p.reader.senders.put(s)
	}
	return nil
}

func (s sender) isImpossible() bool {
	const shortestPrefix, shortestHeader = 2 + prefixCounterBytes, 9
	if s.LoRaWAN {
		return len(s.Head) < shortestHeader || s.Length <= len(s.Head)+lorawanMICBytes
	}
	return len(s.Head) < shortestPrefix || s.Length <= len(s.Head)
}
