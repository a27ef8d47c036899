package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/recovery/daremodel"
	"github.com/dechirp/dechirp/internal/textio/csv"
	"github.com/dechirp/dechirp/internal/textio/text"
)

const adviseMaxBytes, adviseMaxCounters = 256 << 20, 1_000_000

// adviseCounters holds each device's counters, in their order of arrival.
type adviseCounters struct {
	in       *codecText
	byDevice map[string][]uint32
	count    int
}

func (c *adviseCounters) add(line int, device, typed string) {
	counter, err := codec.ParseCounter(typed)
	if err != nil {
		c.in.skip(line, err)
		return
	}
	if c.count++; c.count <= adviseMaxCounters {
		c.byDevice[device] = append(c.byDevice[device], counter)
	}
}

func readAdviseTrace(in *codecText, column string) (trace daremodel.Trace, err error) {
	all, err := text.ReadAll(in.reader, adviseMaxBytes)
	if errors.Is(err, text.ErrTooLarge) {
		err = fmt.Errorf("the input is over %d MiB; give a part of it", adviseMaxBytes>>20)
	}
	if err != nil {
		return nil, err
	}
	c := adviseCounters{in: in, byDevice: map[string][]uint32{}}
	in.reader = bytes.NewReader(all)
	rows, tableErr := csv.Open(bytes.NewReader(all))
	if tableErr == nil {
		defer rows.Close()
	}
	switch start := text.Trim(string(all[:min(len(all), 1024)])); {
	case strings.HasPrefix(start, "{"):
		err = in.each(c.readJSON, nil)
	case tableErr == nil && (rows.Header != nil && start[0] != '[' || column != ""):
		err = c.readTable(rows, column)
	default:
		err = in.each(c.readList, nil)
	}
	switch {
	case err != nil:
		return nil, err
	case c.count < 2:
		return nil, errors.New("advice needs at least two frame counters; give one on each line")
	case c.count > adviseMaxCounters:
		return nil, fmt.Errorf("there are %d counters, and the limit is %d; give the latest", c.count, adviseMaxCounters)
	}
	for _, device := range slices.Sorted(maps.Keys(c.byDevice)) {
		trace = append(trace, daremodel.NewTrace(c.byDevice[device])...)
	}
	if heard, _, _ := trace.Counts(); heard < 2*int64(len(trace)) {
		return nil, errors.New("these numbers do not rise as frame counters do; in a table, name their column with --column")
	}
	return trace, nil
}

func (c *adviseCounters) readJSON(line text.Line) error {
	var record struct {
		FCnt      json.Number
		Device    any
		Recovered bool
	}
	if err := json.Unmarshal([]byte(line.Text), &record); err != nil || record.FCnt == "" {
		c.in.skip(line.Number, errors.New("it is not a JSON object with a number in fcnt"))
	} else if !record.Recovered {
		c.add(line.Number, fmt.Sprint(record.Device), record.FCnt.String())
	}
	return nil
}

func (c *adviseCounters) readList(line text.Line) error {
	cells := strings.FieldsFunc(line.Text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,;"[]`, r) })
	for _, cell := range cells {
		c.add(line.Number, "", cell)
	}
	return nil
}

func (c *adviseCounters) readTable(rows *csv.Reader, column string) error {
	names := []string{"fcnt", "fcnt_up", "counter", "frame_counter", "counters", "seq"}
	if column != "" {
		names = []string{column}
	}
	at, err := rows.Column(names...)
	if err != nil {
		return err
	}
	if number, _ := strconv.Atoi(column); at < 0 && number >= 1 && number <= rows.Columns {
		at = number - 1
	} else if at < 0 && column == "" && rows.Columns == 1 {
		at = 0
	} else if at < 0 {
		return usagef("the counters are in none of the columns %.40q; name theirs with --column", rows.Header)
	}
	device, err := rows.Column("device", "dev_eui", "dev_addr")
	if err != nil {
		return err
	}
	for rows.Next() {
		if first := strings.ToLower(rows.Text(0)); strings.HasPrefix(first, "total") || first == "sum" {
			continue
		}
		cell := rows.Text(at)
		if number, err := rows.Number(at); err == nil {
			cell = strconv.FormatFloat(number, 'f', -1, 64)
		}
		c.add(rows.Line(), rows.Text(device), cell)
	}
	return rows.Err()
}
