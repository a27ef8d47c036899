package story

import (
	"fmt"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/recovery/dare"
	"github.com/dechirp/dechirp/recovery/ecr"
	"github.com/dechirp/dechirp/recovery/redcos"
)

// The LoRaWAN ports of the coded sensor, and of the one that sends its readings as they are.
const codedPort, plainPort = 2, 3

// codes are a sender's. From the outside in: around(prefix or LoRaWAN header(inside or DaRe(reading))).
type codes struct {
	readingBytes   int
	dare           *dare.Params
	inside, around func([]byte) ([]byte, error)
	// redcos is the code around the frame, if it is that.
	redcos *redcos.Code
}

// chooseCodes also says how the receivers are told of them. A frame has so many bytes besides its data.
func (d *draft) chooseCodes(dice airsim.Dice, framingBytes int) {
	c := &d.codes
	c.readingBytes = pick(dice, 4, 6, 8)
	dataBytes := c.readingBytes

	switch {
	case d.Has(DaRe):
		c.dare = &dare.Params{Rate: pick(dice, dare.Rate1of2, dare.Rate1of2, dare.Rate1of3, dare.Rate2of3), Window: pick(dice, 2, 4, 8, 16, 32)}
		dataBytes = must(c.dare.FrameBytes(c.readingBytes))
		name := d.codeName("dare", fmt.Sprintf("%v,%d", c.dare.Rate, c.dare.Window))
		d.PortCodecs = []string{name}
		if d.Has(ByPort) {
			d.PortCodecs = []string{fmt.Sprintf("%d=%s", codedPort, name), fmt.Sprintf("%d=none", plainPort)}
		}
	case d.Has(CodeInside):
		const checkBytes = 4
		c.inside = must(redcos.New(dataBytes, checkBytes, redcos.DefaultH)).Encode
		d.PortCodecs = []string{fmt.Sprintf("%d=redcos:%d,%d", codedPort, dataBytes, checkBytes)}
	case d.Has(CodeNone):
		d.PortCodecs = []string{"none"}
	}

	switch {
	case d.Has(ReDCoS):
		checkBytes := pick(dice, 3, 4)
		c.redcos = must(redcos.New(framingBytes+dataBytes, checkBytes, redcos.DefaultH))
		c.around = c.redcos.Encode
		d.Codecs = []string{fmt.Sprintf("redcos:%d,%d", framingBytes+dataBytes, checkBytes)}
	case d.Has(ECR):
		group := pick(dice, [2]int{7, 4}, [2]int{10, 4}, [2]int{16, 5})
		c.around = must(ecr.New(group[0], group[1])).Encode
		d.Codecs = []string{d.codeName("ecr", fmt.Sprintf("%d,%d", group[0], group[1]))}
	}
	d.Codecs = append(d.Codecs, d.PortCodecs...)
}

func (d *draft) codeName(code, numbers string) string {
	if d.Has(NumbersLeftOut) {
		return code
	}
	return code + ":" + numbers
}
