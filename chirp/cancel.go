package chirp

// cancel takes a frame out of the history, and plans a second look at what lay under it.
func (s *scheduler) cancel(t *track) {
	const pieceSymbols = 32 // bounds the memory for a long frame
	if s.budget <= 0 {
		return
	}
	w, rateHz := &s.crew.workers[0], t.wide.NativeRateHz()
	samplesPerChip := rateHz / t.bandwidthHz
	symbol := t.chipsPerSymbol() * samplesPerChip
	first := int64(max(t.reading.StartChip*samplesPerChip-4, s.history.StartS()*rateHz))
	for end := int64(t.reading.EndChip*samplesPerChip) + 4; first < end; {
		w.samples = w.samples.Resized(int(min(end-first, int64(pieceSymbols*symbol))))
		w.ReadNative(w.samples, s.history, t.wide, t.center, first)
		upright := w.samples
		if t.inverted {
			upright = upright.Swapped()
		}
		painted := w.painter.Paint(upright, float64(first)/samplesPerChip, samplesPerChip, &t.reading)
		if painted == 0 {
			break
		}
		w.Subtract(s.history, t.wide, t.center, first, w.samples.Slice(0, painted))
		first += int64(painted)
	}
	s.planRescan(t)
}
