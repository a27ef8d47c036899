package ecr

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// SymbolErrorRate is the paper's Lemma 4.1: the chance that a non-coherent demodulator misreads a
// chirp in white noise, at an SNR measured inside the bandwidth. With N = 2^SF and a² = N·SNR, it is
// ∫ (1 − (1 − e^(−μ²))^(N−1))·f(μ) dμ, where f is the Rice density of the right bin's magnitude.
func SymbolErrorRate(sf int, snrDB float64) float64 {
	n := math.Ldexp(1, sf)
	a := math.Sqrt(n * math.Pow(10, snrDB/10))
	if a > 15 { // under 10⁻⁴⁵
		return 0
	}
	return quad.Fixed(func(mu float64) float64 {
		rice := 2 * mu * math.Exp(-mu*mu-a*a) * besselI0(2*a*mu)
		return rice * -math.Expm1((n-1)*math.Log1p(-math.Exp(-mu*mu)))
	}, 0, a+6, 200, nil, 0)
}

// besselI0 sums (x/2)^2k / k!².
func besselI0(x float64) (sum float64) {
	for k, term := 1.0, 1.0; term > 1e-16*sum; k++ {
		sum, term = sum+term, term*x*x/(4*k*k)
	}
	return sum
}

// Choose returns the code of Table 1 for a link: the lightest under which nine frames in ten have at
// most one wrong bit in each group, which its checks can then name; failing that, the strongest that
// fits. Bits are taken to fail independently, at half the symbol error rate of Lemma 4.1.
func Choose(sf int, snrDB float64, dataLen int) (*Code, error) {
	const wantedShare = 0.9
	if sf < 5 || sf > 12 || math.IsNaN(snrDB) {
		return nil, fmt.Errorf("there is no link with SF%d at %g dB; SF is 5 to 12", sf, snrDB)
	}
	var chosen *Code
	pBit := SymbolErrorRate(sf, snrDB) / 2
	for _, pair := range table1 {
		code := &Code{m: pair[0], r: pair[1]}
		if dataLen < 0 || dataLen > code.MaxDataLen() {
			break
		}
		size, groups := float64(code.m+code.r), float64(8*(dataLen+crcBytes))/float64(code.m)
		named := math.Pow(1-pBit, size) + size*pBit*math.Pow(1-pBit, size-1)
		if chosen = code; math.Pow(named, groups) >= wantedShare {
			break
		}
	}
	if chosen == nil {
		return nil, fmt.Errorf("%d bytes of data do not fit a frame; ECRLoRa takes 0 to %d", dataLen, sharedCodes[table1[0][0]].MaxDataLen())
	}
	return chosen, nil
}
