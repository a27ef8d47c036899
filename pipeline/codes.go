package pipeline

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Codes are the recovery codes that senders use: a stack for all frames, and others by LoRaWAN port.
// The zero value has none, and gives no data.
type Codes struct {
	all    stack
	hasAll bool
	byPort map[uint8]stack
}

// ParseCodes reads codes as they are typed, like dare, redcos:10,4 or dare:1/2,32+ecr:7,4. With 2= before
// them they are for LoRaWAN port 2 alone. The code none takes each decrypted payload for data as it is.
func ParseCodes(texts ...string) (c Codes, err error) {
	for _, typed := range texts {
		if err := c.Set(typed); err != nil {
			return Codes{}, err
		}
	}
	return c, nil
}

// Set adds codes, in any order, as ParseCodes does.
func (c *Codes) Set(typed string) error {
	typedPort, codes, hasPort := strings.Cut(typed, "=")
	if !hasPort {
		c.hasAll = true
		return c.all.add(typed)
	}

	port, err := strconv.ParseUint(strings.TrimSpace(typedPort), 10, 8)
	if err != nil {
		return errors.New("a port is a number up to 255, as in 2=dare")
	}
	byPort := map[uint8]stack{} // a new one, since copies of c share the old
	maps.Copy(byPort, c.byPort)
	s := byPort[uint8(port)]
	err = s.add(codes)
	byPort[uint8(port)], c.byPort = s, byPort
	return err
}

func (c Codes) String() string {
	parts := []string{c.all.String()}
	for _, port := range slices.Sorted(maps.Keys(c.byPort)) {
		parts = append(parts, fmt.Sprintf("%d=%v", port, c.byPort[port]))
	}
	return strings.TrimSpace(strings.Join(parts, " "))
}

// IsZero reports whether no code was named, not even none.
func (c Codes) IsZero() bool { return !c.hasAll && len(c.byPort) == 0 }

// forPort returns a port's stack, and whether that is its own. If only other ports are named, it carries no data.
func (c Codes) forPort(port uint8) (s stack, isOwn, carriesData bool) {
	if s, ok := c.byPort[port]; ok {
		return s, true, true
	}
	return c.all, false, c.hasAll
}

func (c Codes) hasDaRe() bool {
	for _, s := range c.byPort {
		if s.dare != nil {
			return true
		}
	}
	return c.all.dare != nil
}
