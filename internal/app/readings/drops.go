package readings

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/dechirp/dechirp/rss"
)

// WhereChirpsShow is the hint for readings with no packet.
const WhereChirpsShow = "Chirps show only where the LoRa carrier is on the channel's edge: 600 kHz below its centre, for a filter of 1.2 MHz."

// Packet is a packet as a line of JSON. Its keys are promised to users.
type Packet struct {
	TimeS         float64   `json:"time_s"`
	DataS         float64   `json:"data_s"`
	ChirpS        float64   `json:"chirp_s"`
	ChirpReadings float64   `json:"chirp_readings"`
	SwingDB       float64   `json:"swing_db"`
	Drops         []float64 `json:"drops"` // in readings, from the start of each chirp
	Confidence    []float64 `json:"confidence"`
}

func printDrops(w io.Writer, rateHz float64, packets []rss.Packet, asJSON bool) error {
	const row = "%10v  %10v  %9v  %6v  %10v  %v\n"
	for i, p := range packets {
		r := Packet{
			TimeS: scalar.Round(p.TimeS, 7), DataS: scalar.Round(p.DataS, 7), ChirpS: scalar.Round(p.ChirpS, 9),
			ChirpReadings: scalar.Round(p.ChirpS*rateHz, 3), SwingDB: scalar.Round(p.SwingDB, 1),
		}
		for _, d := range p.Drops {
			r.Drops, r.Confidence = append(r.Drops, scalar.Round(d.Position*p.ChirpS*rateHz, 2)), append(r.Confidence, scalar.Round(d.Confidence, 3))
		}
		var err error
		if asJSON {
			err = json.NewEncoder(w).Encode(r)
		} else {
			if i == 0 {
				fmt.Fprintf(w, row, "time, s", "chirp, ms", "swing, dB", "chirps", "least sure", "drops, in readings")
			}
			_, err = fmt.Fprintf(w, row, fmt.Sprintf("%.6f", r.TimeS), fmt.Sprintf("%.3f", 1e3*r.ChirpS), math.Round(r.SwingDB), len(r.Drops),
				fmt.Sprintf("%.2f", slices.Min(r.Confidence)), strings.Trim(fmt.Sprintf("%.1f", r.Drops), "[]"))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
