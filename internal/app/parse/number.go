package parse

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Number reads a number, which may have decimals.
func Number(text string) (float64, error) {
	number, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return number, nil
}

// Whole reads a whole number.
func Whole(text string) (int, error) {
	number, err := strconv.Atoi(text)
	if err != nil {
		return 0, errors.New("it is a whole number")
	}
	return number, nil
}

// NumberUpTo returns a parser of numbers from 0 to most.
func NumberUpTo(most float64) func(string) (float64, error) {
	return func(typed string) (float64, error) {
		number, err := Number(typed)
		if err == nil && !(number >= 0 && number <= most) {
			err = fmt.Errorf("it takes 0 to %g", most)
		}
		return number, err
	}
}

// Target reads a share to be reached, like 99%, 99 or 0.99.
func Target(text string) (float64, error) {
	number, isPercent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(number), ",", ".", 1), 64)
	if isPercent || share > 1 {
		share /= 100
	}
	if err != nil || math.IsNaN(share) || share <= 0 || share > 1 {
		return 0, errors.New("a target is above 0 and up to 100%, like 99% or 0.99")
	}
	return share, nil
}
