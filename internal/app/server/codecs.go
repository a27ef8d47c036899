package server

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/internal/codec"
)

// Codecs is the value of --codec: a stack for all frames, and others by LoRaWAN port.
type Codecs struct {
	all    codec.Spec
	hasAll bool
	byPort map[uint8]codec.Spec
}

// Type names the flag's value in the help.
func (c *Codecs) Type() string { return "[PORT=]CODE" }

func (c *Codecs) String() string {
	parts := []string{c.all.String()}
	for _, port := range slices.Sorted(maps.Keys(c.byPort)) {
		parts = append(parts, fmt.Sprintf("%d=%v", port, c.byPort[port]))
	}
	return strings.TrimSpace(strings.Join(parts, " "))
}

// Set adds codes to a stack. The code none passes payloads on as they are.
func (c *Codecs) Set(text string) error {
	add := func(spec *codec.Spec, codes string) error {
		if strings.EqualFold(strings.TrimSpace(codes), "none") {
			return nil
		}
		return spec.Set(codes)
	}
	typedPort, codes, hasPort := strings.Cut(text, "=")
	if !hasPort {
		c.hasAll = true
		return add(&c.all, text)
	}
	port, err := strconv.ParseUint(strings.TrimSpace(typedPort), 10, 8)
	if err != nil {
		return errors.New("a port is a number up to 255, as in 2=dare")
	}
	if c.byPort == nil {
		c.byPort = map[uint8]codec.Spec{}
	}
	spec := c.byPort[uint8(port)]
	err = add(&spec, codes)
	c.byPort[uint8(port)] = spec
	return err
}

// forDamaged returns the stack by which damaged frames are read: that of all frames, or else that of the
// lowest port with DaRe alone.
func (c *Codecs) forDamaged() codec.Spec {
	for _, port := range slices.Sorted(maps.Keys(c.byPort)) {
		if spec := c.byPort[port]; c.all.IsZero() && spec.HasDaRe() && !spec.HasCheck() {
			return spec
		}
	}
	return c.all
}

// forPort returns a port's stack, and whether that is its own. If only other ports are named, it carries no data.
func (c *Codecs) forPort(port uint8) (spec codec.Spec, isOwn, carriesData bool) {
	if spec, ok := c.byPort[port]; ok {
		return spec, true, true
	}
	return c.all, false, c.hasAll || len(c.byPort) == 0
}
