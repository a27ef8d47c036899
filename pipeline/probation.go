package pipeline

// With no keys, a LoRaWAN device's frames wait until they are seen to be in the clear. About one ciphertext
// in ten looks like a DaRe frame, but few like the one before, and hardly maxWaiting in a row.
const alikeToPass, maxWaiting = 3, 16

type probation struct {
	Waiting []Uplink `json:"waiting,omitempty"`
	// HasFailed says that some frame was no DaRe frame at all.
	HasPassed bool `json:"has_passed,omitempty"`
	HasFailed bool `json:"has_failed,omitempty"`
}

// alike returns how many of the waiting frames have the shape of the last.
func (p *probation) alike() (n int) {
	for i := range p.Waiting {
		if p.Waiting[i].shape() == p.Waiting[len(p.Waiting)-1].shape() {
			n++
		}
	}
	return n
}

func (d *Device) addOnProbation(u *Uplink) []Unit {
	p := &d.state.Probation
	p.Waiting = append(p.Waiting, *u)
	if p.alike() < alikeToPass && len(p.Waiting) < maxWaiting {
		return nil
	}
	for i := range p.Waiting {
		p.Waiting[i].Unconfirmed = false
	}
	return d.passProbation()
}

func (d *Device) passProbation() (units []Unit) {
	p := &d.state.Probation
	waiting := p.Waiting
	p.Waiting, p.HasPassed = nil, true
	for i := range waiting {
		units = append(units, d.decode(&waiting[i])...)
	}
	return units
}

// flushProbation gives a device that was heard too seldom the benefit of the doubt, if its frames are alike
// or have the parameters that were named.
func (d *Device) flushProbation() []Unit {
	p := &d.state.Probation
	if len(p.Waiting) == 0 {
		return nil
	}
	if alike := p.alike(); !p.HasFailed && (alike > 1 || p.Waiting[0].IsAsNamed) {
		for i := range p.Waiting {
			p.Waiting[i].Unconfirmed = alike == 1
		}
		return d.passProbation()
	}
	d.state.Unreadable += int64(len(p.Waiting))
	p.Waiting = nil
	return nil
}
