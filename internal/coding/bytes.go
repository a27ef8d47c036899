package coding

// whitening is XORed onto the payload: r(0) = 0xFF, r(i+1) = r(i) << 1 | parity(r(i) & 0xB8).
var whitening = func() (sequence [MaxLength]uint8) {
	r := uint8(0xFF)
	for i := range sequence {
		sequence[i], r = r, r<<1|parity(uint(r&0xB8))
	}
	return sequence
}()

// timesX multiplies by x, modulo the CRC's polynomial 0x11021.
func timesX(r uint16) uint16 { return r<<1 ^ r>>15*0x1021 }

// crcOfBit[k] is x^k modulo the polynomial: the CRC of a lone bit, k places before the payload's end.
var crcOfBit = func() (table [8 * MaxLength]uint16) {
	r := uint16(1)
	for k := range table {
		table[k], r = r, timesX(r)
	}
	return table
}()

// CRC returns the payload, as a polynomial, modulo 0x11021. No zeros are appended.
// It is linear, and zeros in front do not change it.
func CRC(payload []byte) (r uint16) {
	for _, b := range payload {
		for range 8 {
			r = timesX(r)
		}
		r ^= uint16(b)
	}
	return r
}

// syndrome returns the part of CRC(payload) ⊕ sent CRC that the nibble at the given index accounts for.
// The parts of a whole frame XOR to zero when its CRC holds.
func (l Layout) syndrome(index int, nibble uint8) (s uint16) {
	i := index - l.payloadNibble()
	switch {
	case i < 0 || index >= l.nibbles():
		return 0
	case i >= 2*l.Length:
		return uint16(nibble) << (4 * (i - 2*l.Length))
	}
	nibble ^= whitening[i/2] >> (4 * (i % 2))
	for bit, term := range crcOfBit[8*(l.Length-1-i/2)+4*(i%2):][:4] {
		s ^= term * uint16(nibble>>bit&1)
	}
	return s
}
