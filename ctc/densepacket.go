package ctc

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/cmplx"
	"slices"

	"github.com/dechirp/dechirp/ctc/internal/trellis"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/rss"
)

// A dense packet carries bytes and a 16-bit check of them. They are coded at rate 2/3, scrambled, spread
// over the packet, and sent Bits to a chirp, as one of 2^Bits evenly spaced drops in Gray order.
const (
	maxDenseBits = 4
	checkBytes   = 2
	// blockStep keeps the number of blocks even, so that at SF7 the payload ends with one.
	blockStep = 2
	// gridShift, in chirps, puts each position amid the sixteenth of a chirp that steering can choose.
	gridShift = 1.0 / 32
)

func (c Config) suitsDense() bool { return c.SF <= 10 && c.CodingRate == "4/5" && !c.CRC }

func (c Config) maxBlocks() int {
	return (2*coding.MaxLength - (c.SF - 7)) / c.SF / blockStep * blockStep
}

// capacity returns the bytes in a packet of some blocks, without the check.
func (b *Codebook) capacity(blocks int) int {
	return trellis.Capacity(blocks*blockChirps*b.Bits) - checkBytes
}

// eachBit gives every place among a packet's bits its coded bit, and a bit of the scrambler x⁹ + x⁵ + 1.
func eachBit(count int, visit func(i, place int, flip uint8)) {
	stride, register := goldenStride(count), 0x1FF
	for place := range count {
		visit(place*stride%count, place, uint8(register&1))
		register = register>>1 | (register^register>>5)&1<<8
	}
}

// goldenStride returns the first step, coprime with count, that is most like a golden section of it: the
// terms of its continued fraction have the least sum. Any burst of places then hits the code evenly.
func goldenStride(count int) (stride int) {
	least := math.MaxInt
	for candidate := count / 4; candidate <= count/2; candidate++ {
		a, b, sum := count, candidate, 0
		for b != 0 {
			a, b, sum = b, a%b, sum+a/b
		}
		if a == 1 && sum < least {
			stride, least = candidate, sum
		}
	}
	return stride
}

// densePayload returns the payload that carries capacity(blocks) bytes.
func (b *Codebook) densePayload(data []byte, blocks int) []byte {
	coded := trellis.Encode(binary.BigEndian.AppendUint16(slices.Clone(data), check16(data...)))
	symbols := make([]uint16, blocks*blockChirps)
	eachBit(len(symbols)*b.Bits, func(i, place int, bit uint8) {
		if i < len(coded) {
			bit ^= coded[i]
		}
		symbols[place/b.Bits] |= uint16(bit) << (place % b.Bits)
	})
	for i, gray := range symbols {
		symbols[i] = (gray^gray>>1^gray>>2^gray>>3)<<(b.SF-b.Bits) + uint16(math.Ldexp(gridShift, b.SF))
	}
	return b.payloadFor(symbols)
}

// softPacket is ln P(1)/P(0) for each coded bit of a packet.
type softPacket struct {
	blocks  int
	logOdds []float64
}

// sizes returns the likeliest numbers of blocks, by LoRa's header and by where the packet ends. It also
// reports whether the header of the first is a good fit.
func (b *Codebook) sizes(p rss.Packet, headers map[int][]float64) (blocks []int, fits bool) {
	scores := map[int]float64{}
	for n, header := range headers {
		surplus := float64(len(p.Drops) - b.layout(b.denseLength(n)).Symbols())
		blocks, scores[n] = append(blocks, n), explained(p, header)-2*math.Log1p(math.Abs(surplus))
	}
	slices.SortFunc(blocks, func(m, n int) int { return cmp.Or(cmp.Compare(scores[n], scores[m]), n-m) })
	return blocks[:min(len(blocks), 4)], scores[blocks[0]] > -20
}

// denseHeaders returns the drops of the first block, for each number of blocks that can carry something.
func (b *Codebook) denseHeaders() map[int][]float64 {
	headers := map[int][]float64{}
	for n := b.maxBlocks(); b.capacity(n) > denseHeaderBytes; n -= blockStep {
		headers[n] = b.positions(make([]byte, b.denseLength(n)), 0)[:coding.FirstBlockSymbols]
	}
	return headers
}

// drift returns the offset of the drops from their grid, as a line over the chirps. It takes up what error
// is left in the clock. With M positions, e^(j2πM·position) is a tone whose phase is that offset.
func (b *Codebook) drift(drops []rss.Drop) (offset, slope float64) {
	grid := float64(int(1) << b.Bits)
	tone := make([]complex128, len(drops))
	for i, d := range drops {
		tone[i] = cmplx.Rect(d.Confidence, 2*math.Pi*grid*(d.Position+gridShift))
	}
	const lead = coding.FirstBlockSymbols + overheadChirps/2 // chirps since the middle of the preamble
	best := math.Inf(-1)
	for k := -40.0; k <= 40; k++ {
		turns := k / 16 / float64(len(drops)+32) // of the tone, a chirp
		sum, phasor, step := 0i, cmplx.Rect(1, -2*math.Pi*turns*lead), cmplx.Rect(1, -2*math.Pi*turns)
		for _, z := range tone {
			sum, phasor = sum+z*phasor, phasor*step
		}
		if score := cmplx.Abs(sum) + real(sum); score > best {
			best, offset, slope = score, (cmplx.Phase(sum)/(2*math.Pi)+turns*lead)/grid, turns/grid
		}
	}
	return offset, slope
}

func (b *Codebook) soften(p rss.Packet, blocks int) softPacket {
	chirps, grid := blocks*blockChirps, 1<<b.Bits
	first := min(len(p.Drops), coding.FirstBlockSymbols)
	offset, slope := b.drift(p.Drops[first:min(len(p.Drops), first+chirps)])
	placed := make([]float64, chirps*b.Bits)
	for i := range chirps {
		var sums [maxDenseBits][2]float64
		for k := range grid {
			position := 1 - gridShift - float64(k)/float64(grid) + offset + slope*float64(i)
			likelihood := math.Exp(evidence(p, coding.FirstBlockSymbols+i, position))
			for bit := range b.Bits {
				sums[bit][(k^k>>1)>>bit&1] += likelihood
			}
		}
		for bit := range b.Bits {
			placed[i*b.Bits+bit] = math.Log(sums[bit][1] / sums[bit][0])
		}
	}
	soft := softPacket{blocks, make([]float64, len(placed))}
	eachBit(len(placed), func(i, place int, flip uint8) { soft.logOdds[i] = placed[place] * (1 - 2*float64(flip)) })
	return soft
}

// harden decodes a packet, and reports whether its check holds.
func (b *Codebook) harden(soft softPacket) (data []byte, ok bool) {
	bytes := b.capacity(soft.blocks)
	data = trellis.Decode(soft.logOdds, bytes+checkBytes)
	return data[:bytes], binary.BigEndian.Uint16(data[bytes:]) == check16(data[:bytes]...)
}
