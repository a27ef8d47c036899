package pipeline

// Stats count what the codes have seen and given.
type Stats struct {
	// Frames have come, counting the copies from several receivers once. Damaged ones gave nothing.
	Frames, Damaged int64
	// Sent is how many frames there were: with DaRe, by their counters; without, the same as Frames.
	Sent int64
	// Units came Intact, were Mended by the code within their frame, or were Rebuilt by DaRe.
	Intact, Mended, Rebuilt int64
	Duplicates              int64
	// Foreign frames are not of this code. Unreadable ones are LoRaWAN uplinks with no DaRe frame in the clear.
	Foreign, Unreadable int64
	// Uncounted DaRe frames had no counter, and came after their order had failed to give one.
	Uncounted         int64
	Devices, Restarts int64
	// NotDaRe frames began like DaRe, but their device's checks kept failing. Unproven ones are those of
	// Uncounted whose checks never held.
	NotDaRe, Unproven int64
}

func (s *Stats) countOf(u Unit) *int64 {
	switch u.How {
	case HowIntact:
		return &s.Intact
	case HowDaRe:
		return &s.Rebuilt
	}
	return &s.Mended
}

func (s *Stats) add(device *Device) {
	d := &device.state
	s.NotDaRe += d.Withheld
	s.Unreadable += d.Unreadable
	s.Duplicates += d.Repeated
	if d.Judge.notDaRe() && !d.EverAgreed {
		return
	}

	counts := device.decoder.Stats()
	sent := d.Earlier.Sent + counts.Sent - d.Blanks + d.PlainSent + d.Order.Uncounted
	if d.Order.IsGivenUp && !d.Order.HasAgreed {
		s.Unproven += d.Order.Uncounted
	}
	s.Sent += sent
	s.Duplicates += counts.Duplicates
	s.Uncounted += d.Order.Uncounted
	s.Restarts += counts.Restarts + int64(d.Session)
	if sent > 0 {
		s.Devices++
	}
}

// Stats returns the counts so far.
func (p *Pipeline) Stats() Stats {
	s := p.stats
	for _, d := range p.devices.Oldest() {
		s.add(d)
	}
	if !p.reader.codes.hasDaRe() {
		s.Sent = s.Frames
	}
	s.Sent = max(s.Sent, s.Intact+s.Mended+s.Rebuilt)
	return s
}
