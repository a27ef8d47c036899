package ctc

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
)

// At 4/5, a block of LoRa's is four chirps that the payload sets freely, and a fifth that carries their
// parity. But the interleaver turns each word by its place in the block, so the fifth's top four bits are
// XORs with the others' lowest. Moving those four by a few chips, which signal strength cannot show,
// steers the fifth as well.
const blockChirps = 5

// payloadFor returns a payload whose chirps after the first block come closest to the wanted symbols.
// Those fill whole blocks, so no padding touches them.
func (c Config) payloadFor(wanted []uint16) []byte {
	length := c.denseLength(len(wanted) / blockChirps)
	symbols := c.symbols(make([]byte, length), 0)
	for at := 0; at < len(wanted); at += blockChirps {
		copy(symbols[coding.FirstBlockSymbols+at:], steered(c.SF, wanted[at:at+blockChirps]))
	}
	var result coding.Result
	new(coding.Decoder).DecodeHard(c.layout(length), symbols, &result)
	return result.Payload
}

// denseLength returns the bytes that fill a number of blocks after the first, which holds SF − 7 nibbles of them.
func (c Config) denseLength(blocks int) int { return ceilDiv(c.SF-7+blocks*c.SF, 2) }

// steered returns the first four symbols of the block with the least squared error, in chips, over all five.
func steered(sf int, wanted []uint16) []uint16 {
	reach, mask := 1<<(sf-5), 1<<sf-1
	turned := func(word, by int) int { return (word<<by | word>>(sf-by)) & mask }
	var chosen, best [blockChirps - 1]uint16
	least := math.MaxInt
	var try func(i, parity, cost int)
	try = func(i, parity, cost int) {
		if cost >= least {
			return
		}
		if i == len(chosen) {
			shift := turned(parity, sf-i)
			for by := 1; by < sf; by *= 2 {
				shift ^= shift >> by
			}
			miss := (shift+1-int(wanted[i])+mask/2)&mask - mask/2
			if cost += miss * miss; cost < least {
				least, best = cost, chosen
			}
			return
		}
		for step := range 2*reach + 1 {
			move := (step + 1) / 2 * (1 - step%2*2) // 0, −1, 1, −2…, so that the bound tightens early
			chosen[i] = uint16((int(wanted[i]) + move) & mask)
			shift := (int(chosen[i]) - 1) & mask
			try(i+1, parity^turned(shift^shift>>1, i), cost+move*move)
		}
	}
	try(0, 0, 0)
	return best[:]
}
