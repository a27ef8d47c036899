package coding

// planes is a block's data, turned so that the code acts on whole words: bit r of plane i is bit i of
// nibble r. Each symbol then carries one XOR of planes, rotated and Gray-coded.
type planes [4]uint16

func (p planes) nibble(row int) (n uint8) {
	for i, plane := range p {
		n |= uint8(plane>>row&1) << i
	}
	return n
}

func (p *planes) addNibble(row int, n uint8) {
	for i := range p {
		p[i] |= uint16(n>>i&1) << row
	}
}

// sum returns the XOR of the planes in mask.
func (p planes) sum(mask uint8) (word uint16) {
	for i, plane := range p {
		word ^= plane * uint16(mask>>i&1)
	}
	return word
}

// masked keeps the first rows only.
func (p planes) masked(rows int) planes {
	for i := range p {
		p[i] &= 1<<rows - 1
	}
	return p
}

// generator returns the planes whose XOR symbol i of the block carries.
func (b block) generator(i int) uint8 {
	if b.cr == 1 && i == 4 {
		return 0xF
	}
	return [...]uint8{1, 2, 4, 8, 0x7, 0xE, 0xB, 0xD}[i]
}

func (b block) rotateLeft(word uint16, by int) uint16 {
	return (word<<by | word>>(b.rows-by)) & (1<<b.rows - 1)
}

// symbol returns the shift that carries word as symbol i of the block.
func (b block) symbol(i int, word uint16) uint16 {
	v := b.rotateLeft(word, b.rows-i%b.rows)
	for shift := 1; shift < 16; shift *= 2 {
		v ^= v >> shift
	}
	return (v<<(b.sf-b.rows) + 1) & (1<<b.sf - 1)
}

// word undoes symbol. A reduced block rounds to the nearest shift in use.
func (b block) word(i int, symbol uint16) uint16 {
	spare := b.sf - b.rows
	v := (symbol - 1 + 1<<spare/2) & (1<<b.sf - 1) >> spare
	return b.rotateLeft(v^v>>1, i%b.rows)
}

func (b block) appendSymbols(symbols []uint16, data planes) []uint16 {
	for i := range b.symbols() {
		symbols = append(symbols, b.symbol(i, data.sum(b.generator(i))))
	}
	return symbols
}

// decodeHard reads a block as the chips do: 4/7 and 4/8 mend one bit in each nibble.
func (b block) decodeHard(symbols []uint16) (data planes) {
	for i := range data {
		data[i] = b.word(i, symbols[i])
	}
	if b.cr < 3 {
		return data
	}
	var failed [4]uint16
	for check := range b.cr {
		failed[check] = b.word(4+check, symbols[4+check]) ^ data.sum(b.generator(4+check))
	}
	for i := range data {
		wrong := uint16(1<<b.rows - 1) // rows in which exactly the checks on plane i fail
		for check := range b.cr {
			wrong &= failed[check] ^ (uint16(b.generator(4+check)>>i&1) - 1)
		}
		data[i] ^= wrong
	}
	return data
}

// Encode returns the symbols of a payload of l.Length bytes. padding supplies the nibbles that fill
// the last block; nil gives zeros. A long-interleaved layout must be implicit.
func Encode(l Layout, payload []byte, padding func() uint8) []uint16 {
	var nibbles []uint8
	if !l.Implicit {
		header := l.header()
		nibbles = header[:]
	}
	for i, b := range payload {
		b ^= whitening[i]
		nibbles = append(nibbles, b&15, b>>4)
	}
	if l.CRC {
		for i, crc := 0, CRC(payload); i < crcNibbles; i++ {
			nibbles = append(nibbles, uint8(crc>>(4*i)&15))
		}
	}
	if l.LongInterleaved() {
		return l.encodeLong(nibbles, padding)
	}
	symbols := make([]uint16, 0, l.Symbols())
	for i := range l.blocks() {
		b, data := l.block(i), planes{}
		for row := range b.rows {
			if at := b.firstNibble + row; at < len(nibbles) {
				data.addNibble(row, nibbles[at])
			} else if padding != nil {
				data.addNibble(row, padding())
			}
		}
		symbols = b.appendSymbols(symbols, data)
	}
	return symbols
}
