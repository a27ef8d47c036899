package coding

import (
	"slices"
	"strings"
)

// The values of Layout.CR for the long interleaver, which are its codes in a header.
const (
	CR45Long = 5
	CR46Long = 6
	CR48Long = 7
)

// rateNames are in the order of the header's codes, from 1.
var rateNames = []string{"4/5", "4/6", "4/7", "4/8", "4/5li", "4/6li", "4/8li"}

// RateName returns the name of a value of Layout.CR, and false if it has none.
func RateName(cr int) (string, bool) {
	if cr < 1 || cr > len(rateNames) {
		return "", false
	}
	return rateNames[cr-1], true
}

// ParseRate undoes RateName, in any letter case.
func ParseRate(name string) (cr int, ok bool) {
	cr = 1 + slices.Index(rateNames, strings.ToLower(name))
	return cr, cr > 0
}
