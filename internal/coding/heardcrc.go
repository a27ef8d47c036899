package coding

// HeardCRC reads the CRC off a frame's first choices, which heard gives with their chances of being wrong.
// It also returns that chance for each of its nibbles, the lowest first. The layout must not be long-interleaved.
func (l Layout) HeardCRC(heard func(symbol int) (value uint16, pError float64)) (crc uint16, pError [crcNibbles]float64) {
	for k := range crcNibbles {
		index, row := l.place(l.payloadNibble() + 2*l.Length + k)
		b := l.block(index)
		for plane := range 4 {
			value, p := heard(b.firstSymbol + plane)
			crc |= b.word(plane, value) >> row & 1 << (4*k + plane)
			pError[k] += p * (1 - pError[k])
		}
	}
	return crc, pError
}
