package advice

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/csv"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// findColumn finds a column by the name or the number that a flag gives, or else by its usual names. It may be −1.
func findColumn(rows *csv.Reader, typed string, usual ...string) (int, error) {
	if typed == "" {
		return rows.Column(usual...)
	}
	at, err := rows.Column(typed)
	if number, _ := strconv.Atoi(typed); at < 0 && number >= 1 && number <= rows.Columns {
		at = number - 1
	}
	return at, err
}

// maxColumns are searched for the devices' names.
const maxColumns = 32

func (c *collector) readTable(rows *csv.Reader, column, deviceColumn string) error {
	at, err := findColumn(rows, column, "fcnt", "fcnt_up", "counter", "frame_counter", "counters", "seq", "uplink_message.f_cnt")
	device, deviceErr := findColumn(rows, deviceColumn, "device", "dev_eui", "device_eui", "device_id", "dev_id", "device_name", "dev_addr", "node", "node_id")
	switch {
	case err != nil || deviceErr != nil:
		return cmp.Or(err, deviceErr)
	case at < 0 && column == "" && rows.Columns == 1:
		at = 0
	case at < 0:
		return usage.Errorf("the counters are in none of the columns %.40q; name theirs with --column", rows.Header)
	case device < 0 && deviceColumn != "":
		return usage.Errorf("--device-column names none of the columns %.40q", rows.Header)
	}

	others := map[int][]string{} // by column, for each counter, while the devices' column is unknown
	for rows.Next() {
		if first := strings.ToLower(rows.Text(0)); strings.HasPrefix(first, "total") || first == "sum" {
			continue
		}
		name, before := text.Fold(rows.Text(device)), len(c.byDevice[""])
		c.add(rows.Line(), name, counterCell(rows, at, c.byDevice[name]))
		for other := 0; device < 0 && len(c.byDevice[""]) > before && other < min(rows.Columns, maxColumns); other++ {
			others[other] = append(others[other], rows.Text(other))
		}
	}
	delete(others, at)
	c.findDevices(others, rows.Header)
	return rows.Err()
}

// counterCell returns a cell as a plain number. A counter has no decimals, so 1.143 has its thousands set
// apart. 2.000 may be two or two thousand, and is whichever is nearer to the device's last counter.
func counterCell(rows *csv.Reader, column int, earlier []uint32) string {
	cell := rows.Text(column)
	if !groupedCounter.MatchString(cell) {
		if number, err := rows.Number(column); err == nil {
			return strconv.FormatFloat(number, 'f', -1, 64)
		}
		return cell
	}
	const halfway = 500 // from n to 1000·n
	whole, err := strconv.Atoi(strings.TrimSuffix(cell, ".000"))
	if err == nil && (len(earlier) == 0 || int64(earlier[len(earlier)-1]) <= halfway*int64(whole)) {
		return cell
	}
	return onlyDigits(cell)
}

// findDevices parts the counters by the column under which they fall least, if they fall far less than they do pooled.
func (c *collector) findDevices(columns map[int][]string, header []string) {
	const leastGain = 2
	pooled := c.byDevice[""]
	if !isMixed(pooled) {
		return
	}
	// Each further device costs as much as a fall, or a column of levels would part any counters.
	best, fewest := -1, falls(pooled)/leastGain
	for _, column := range slices.Sorted(maps.Keys(columns)) {
		byName, count := map[string][]uint32{}, 0
		for i, name := range columns[column] {
			byName[name] = append(byName[name], pooled[i])
		}
		for _, counters := range byName {
			count += 1 + falls(counters)
		}
		if count < fewest {
			best, fewest, c.byDevice = column, count, byName
		}
	}
	if best < 0 {
		return
	}
	name := fmt.Sprint(best + 1)
	if best < len(header) {
		name = fmt.Sprintf("%.40q", header[best])
	}
	fmt.Fprintf(c.in.Log, "Took column %s for the names of %d devices; --device-column names another.\n", name, len(c.byDevice))
}

func onlyDigits(cell string) string {
	return strings.Join(strings.FieldsFunc(cell, func(r rune) bool { return !unicode.IsDigit(r) }), "")
}
