package advice

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/app/advice/linkmodel"
	"github.com/dechirp/dechirp/internal/app/webhook"
	"github.com/dechirp/dechirp/internal/textio/csv"
	"github.com/dechirp/dechirp/internal/textio/linefilter"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/pipeline"
)

const maxBytes, maxCounters = 256 << 20, 1_000_000

var errNoCounters = errors.New("advice needs at least two frame counters; give one on each line")

// collector holds each device's counters, in their order of arrival.
type collector struct {
	in       *linefilter.Input
	byDevice map[string][]uint32
	count    int
	snrs     linkmodel.SNRs
}

func (c *collector) add(line int, device, typed string) {
	counter, err := pipeline.ParseCounter(typed)
	if err != nil {
		c.in.Skip(line, err)
		return
	}
	if c.count++; c.count <= maxCounters {
		c.byDevice[device] = append(c.byDevice[device], counter)
	}
}

// readTrace also notes the SNRs that the input has.
func readTrace(in *linefilter.Input, column, deviceColumn string, snrs linkmodel.SNRs) (trace daremodel.Trace, err error) {
	all, err := text.ReadAll(in.Reader, maxBytes)
	if errors.Is(err, text.ErrTooLarge) {
		err = fmt.Errorf("the input is over %d MiB; give a part of it", maxBytes>>20)
	}
	if err != nil {
		return nil, err
	}
	c := collector{in: in, byDevice: map[string][]uint32{}, snrs: snrs}
	in.Reader = bytes.NewReader(all)
	rows, tableErr := csv.Open(bytes.NewReader(all))
	if tableErr == nil {
		defer rows.Close()
	}
	switch start := text.Trim(string(all[:min(len(all), 1024)])); {
	case strings.HasPrefix(start, "{"):
		err = in.Each(c.readJSON, nil)
	case tableErr == nil && (rows.Header != nil && start[0] != '[' || column != ""):
		err = c.readTable(rows, column, deviceColumn)
	default:
		err = c.readList()
	}
	switch {
	case err != nil:
		return nil, err
	case c.count < 2:
		return nil, errNoCounters
	case c.count > maxCounters:
		return nil, fmt.Errorf("there are %d counters, and the limit is %d; give the latest", c.count, maxCounters)
	}
	for _, device := range slices.Sorted(maps.Keys(c.byDevice)) {
		trace = append(trace, daremodel.NewTrace(c.byDevice[device])...)
		if isMixed(c.byDevice[device]) {
			fmt.Fprintln(in.Log, "warning: the counters often fall, as if several devices were mixed or the rows were not in their order of arrival; "+
				"in a table, name the devices' column with --device-column")
		}
	}
	if heard, _, _ := trace.Counts(); heard < 2*int64(len(trace)) {
		if len(snrs) > 0 { // any payload may look like LoRaWAN
			return nil, errNoCounters
		}
		return nil, errors.New("these numbers do not rise as frame counters do; in a table, name their column with --column")
	}
	return trace, nil
}

// falls counts the steps down that are too long for frames that were merely swapped.
func falls(counters []uint32) (count int) {
	const longestSwap = 8
	for i := 1; i < len(counters); i++ {
		if int64(counters[i-1])-int64(counters[i]) > longestSwap {
			count++
		}
	}
	return count
}

// isMixed reports whether counters fall more often than any device restarts.
func isMixed(counters []uint32) bool { return falls(counters) > 2+len(counters)/20 }

// readJSON takes the lines of recover, decode and serve, and network servers' events.
func (c *collector) readJSON(line text.Line) error {
	var record struct {
		FCnt      json.Number
		FCntSnake json.Number `json:"f_cnt"`
		Device    any
		DeviceID  any `json:"device_id"`
		DevEUI    any `json:"dev_eui"`
		DevAddr   any `json:"dev_addr"`
		Recovered bool
		CRC       any
		SF        any
		SNRdB     any `json:"snr_db"`
		LoRaWAN   *message.LoRaWAN
		// Any of these marks a network server's event.
		DeviceInfo, Result json.RawMessage
		IDs                json.RawMessage `json:"end_device_ids"`
	}
	err := json.Unmarshal([]byte(line.Text), &record)
	if err != nil || len(record.DeviceInfo)+len(record.Result)+len(record.IDs) > 0 {
		if event, err := webhook.Parse([]byte(line.Text), ""); err == nil {
			if event != nil {
				c.add(line.Number, event.Device, fmt.Sprint(event.FCnt))
			}
			return nil
		}
	}

	sf, _ := record.SF.(float64)
	snrDB, hasSNR := record.SNRdB.(float64)
	if hasSNR = hasSNR && sf >= 5 && sf <= 12 && math.Abs(snrDB) < 200; hasSNR {
		c.snrs[int(sf)] = append(c.snrs[int(sf)], snrDB)
	}
	counter := cmp.Or(record.FCnt, record.FCntSnake).String()
	switch header := record.LoRaWAN; {
	case err == nil && record.Recovered:
	case err == nil && counter != "":
		c.add(line.Number, fmt.Sprint(record.Device, record.DeviceID, record.DevEUI, record.DevAddr), counter)
	case err == nil && header != nil && header.FCnt != nil && strings.HasSuffix(header.Type, "_up"):
		c.add(line.Number, header.DevAddr, fmt.Sprint(*header.FCnt))
	case err == nil && (record.CRC != nil || hasSNR): // a bad frame, a downlink, or another network's
	default:
		c.in.Skip(line.Number, errors.New("it is not a JSON object with a number in fcnt"))
	}
	return nil
}

var groupedCounter = regexp.MustCompile(`^\d{1,3}([,.' \x{a0}\x{202f}\x{2019}]\d{3})*$`)

// readList takes numbers with any separators, or one on each line with its thousands set apart.
func (c *collector) readList() error {
	var lines []text.Line
	if err := c.in.Each(func(line text.Line) error {
		lines = append(lines, line)
		return nil
	}, nil); err != nil {
		return err
	}

	cells := func(line text.Line) []string {
		return strings.FieldsFunc(line.Text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,;"[]`, r) })
	}
	digits := func(line text.Line) []string { return []string{onlyDigits(line.Text)} }
	isGrouped := !slices.ContainsFunc(lines, func(line text.Line) bool { return !groupedCounter.MatchString(strings.Trim(text.Trim(line.Text), `"`)) })
	if isGrouped && len(lines) > 1 && smallSteps(lines, digits) > smallSteps(lines, cells) {
		fmt.Fprintf(c.in.Log, "Took %q for one counter, with its thousands set apart.\n", text.Trim(lines[len(lines)-1].Text))
		cells = digits
	}
	for _, line := range lines {
		for _, cell := range cells(line) {
			c.add(line.Number, "", cell)
		}
	}
	return nil
}

// smallSteps returns the share of the numbers that follow the one before as counters do.
func smallSteps(lines []text.Line, numbers func(text.Line) []string) float64 {
	const longestStep = 50
	var before, small, all int
	for _, line := range lines {
		for _, cell := range numbers(line) {
			n, _ := strconv.Atoi(cell) // what is no whole number is no small step either
			if n > before && n-before <= longestStep {
				small++
			}
			before, all = n, all+1
		}
	}
	return float64(small) / float64(max(1, all))
}
