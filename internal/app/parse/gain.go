package parse

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/iq/rtlsdr"
)

// Gain reads dB, or auto.
func Gain(typed string) (rtlsdr.Gain, error) {
	if strings.EqualFold(typed, "auto") {
		return rtlsdr.Gain{Auto: true}, nil
	}
	dB, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(typed), "db")), 64)
	if err != nil || !(math.Abs(dB) < 100) {
		return rtlsdr.Gain{}, errors.New("a gain is in dB, like 30, or auto")
	}
	return rtlsdr.Gain{DB: dB}, nil
}

// Stages reads the gains of stages by name, in dB.
func Stages(typed string) (map[string]float64, error) {
	stages := map[string]float64{}
	for stage := range strings.SplitSeq(typed, ",") {
		name, dB, _ := strings.Cut(stage, "=")
		gain, err := Gain(dB)
		if err != nil || gain.Auto {
			return nil, errors.New("stages are like LNA=14,VGA=5, in dB")
		}
		stages[strings.TrimSpace(name)] = gain.DB
	}
	return stages, nil
}
