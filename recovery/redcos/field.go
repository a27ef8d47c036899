package redcos

// GF(256) modulo x⁸ + x⁴ + x³ + x² + 1, with α = 2. Of a codeword's n bytes, the first is the highest
// coefficient, so byte i has the locator α^(n−1−i).
const (
	fieldPolynomial = 0x11D
	fieldOrder      = 255
)

var expOf, logOf = func() (exp [2 * 256]byte, log [256]uint8) {
	x := 1
	for i := range exp {
		exp[i], log[x] = byte(x), uint8(i%fieldOrder)
		if x <<= 1; x > 0xFF {
			x ^= fieldPolynomial
		}
	}
	return exp, log
}()

// product and inverse are tables, because the search spends its time in them.
var product, inverse = func() (product *[256][256]byte, inverse [256]byte) {
	product = new([256][256]byte)
	for a := 1; a < 256; a++ {
		for b := 1; b < 256; b++ {
			product[a][b] = expOf[int(logOf[a])+int(logOf[b])]
		}
		inverse[a] = expOf[fieldOrder-logOf[a]]
	}
	return product, inverse
}()

// generator returns (x − α⁰)…(x − α^(t−1)) from its highest term down, without the leading 1.
func generator(t int) []byte {
	g := make([]byte, t+1)
	g[0] = 1
	for root := range t {
		for i := root + 1; i > 0; i-- {
			g[i] ^= product[g[i-1]][expOf[root]]
		}
	}
	return g[1:]
}

// appendParity appends the remainder of data·x^t by the generator.
func appendParity(data, generator []byte) []byte {
	remainder := make([]byte, len(generator)+1)
	for _, b := range data {
		times := &product[b^remainder[0]]
		for i, g := range generator {
			remainder[i] = remainder[i+1] ^ times[g]
		}
	}
	return append(data, remainder[:len(generator)]...)
}

// evaluate returns a polynomial, highest term first, at x.
func evaluate(polynomial []byte, x byte) (y byte) {
	for _, coefficient := range polynomial {
		y = product[x][y] ^ coefficient
	}
	return y
}

// syndromes returns S_j = Σ e_i·X_i^j for j below t, over the errors e_i at the locators X_i.
func syndromes(word []byte, t int) []byte {
	s := make([]byte, t)
	for j := range s {
		s[j] = evaluate(word, expOf[j])
	}
	return s
}

// locatorPolynomial returns ∏ (x − X_i), highest term first, for the fewest errors that explain the
// syndromes (Berlekamp and Massey).
func locatorPolynomial(s []byte) []byte {
	current, previous, kept := make([]byte, len(s)+1), make([]byte, len(s)+1), make([]byte, len(s)+1)
	current[0], previous[0] = 1, 1
	degree, shift, previousMiss := 0, 1, byte(1)
	for j := range s {
		var miss byte
		for i := range degree + 1 {
			miss ^= product[current[i]][s[j-i]]
		}
		copy(kept, current)
		scale := product[miss][inverse[previousMiss]]
		for i := shift; i < len(current); i++ {
			current[i] ^= product[scale][previous[i-shift]]
		}
		if shift++; miss != 0 && 2*degree <= j {
			degree, shift, previousMiss = j+1-degree, 1, miss
			previous, kept = kept, previous
		}
	}
	return current[:degree+1]
}
