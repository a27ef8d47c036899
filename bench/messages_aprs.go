package main

import (
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/message/aprs"
)

// readByDirewolf draws positions in each form of the APRS Protocol Reference, and has decode_aprs read them.
func readByDirewolf(dice airsim.Dice, packets int) (readings []reading, _ error) {
	program, err := exec.LookPath("decode_aprs")
	if err != nil {
		return nil, fmt.Errorf("direwolf is %w", errNotInstalled)
	}
	for i := range packets {
		line := aprsLine(dice, i)
		cmd := exec.Command(program)
		cmd.Stdin = strings.NewReader(line + "\n")
		said, err := cmd.Output()
		if err != nil {
			return nil, err
		}

		values := direwolfValues(string(said))
		if values == nil {
			return nil, fmt.Errorf("decode_aprs found no position in %q: %q", line, said)
		}
		readings = append(readings, reading{[]byte(aprs.Prefix + line), values})
	}
	return readings, nil
}

func aprsLine(d airsim.Dice, form int) string {
	const head = "N0CALL-9>APLRT1,WIDE1-1:"
	switch form % 6 {
	case 0:
		return head + "!" + aprsPlain(d)
	case 1:
		return head + "@092345z" + aprsPlain(d)
	case 2:
		return head + ";BUOY     *092345z" + aprsPlain(d)
	case 3:
		return head + ")BUOY!" + aprsPlain(d)
	case 4:
		return head + "=" + aprsCompressed(d)
	}
	return aprsMicE(d)
}

func aprsPlain(d airsim.Dice) string {
	position := fmt.Sprintf("%02d%02d.%02d%c/%03d%02d.%02d%c>", d.IntN(90), d.IntN(60), d.IntN(100), "NS"[d.IntN(2)], d.IntN(180), d.IntN(60), d.IntN(100), "EW"[d.IntN(2)])
	motion := fmt.Sprintf("%03d/%03d", 1+d.IntN(359), d.IntN(200))
	altitude := fmt.Sprintf("/A=%06d", d.IntN(100_000))
	finer := fmt.Sprintf(" fix !W%d%d!", d.IntN(10), d.IntN(10)) // direwolf passes over a comment of under 7 bytes
	for _, part := range []string{motion, altitude, finer} {
		if d.IntN(2) == 0 {
			position += part
		}
	}
	return position
}

func base91(n, digits int) string {
	text := make([]byte, digits)
	for i := range text {
		text[digits-1-i] = byte('!' + n%91)
		n /= 91
	}
	return string(text)
}

func aprsCompressed(d airsim.Dice) string {
	const steps = 180 * 380926 // in either direction
	none, motion, altitude := "  !", base91(d.IntN(90), 1)+base91(d.IntN(70), 1)+"[", base91(d.IntN(5500), 2)+"S"
	return "/" + base91(d.IntN(steps), 4) + base91(d.IntN(steps), 4) + ">" + []string{none, motion, altitude}[d.IntN(3)]
}

// aprsMicE draws each byte from the part of its range that is printable.
func aprsMicE(d airsim.Dice) string {
	const offset = 28
	destination := fmt.Appendf(nil, "%02d%02d%02d", d.IntN(90), d.IntN(60), d.IntN(100))
	for i := range destination {
		destination[i] += byte(d.IntN(2)) * ('P' - '0') // the flag in each digit
	}

	speed, course := 800+d.IntN(180), 400+1+d.IntN(359)
	if course%100 < ' '-offset || course%100 > '~'-offset {
		course = course/100*100 + 50
	}
	fields := []int{10 + d.IntN(89), 10 + d.IntN(60), 4 + d.IntN(95), speed / 10, speed%10*10 + course/100, course % 100}
	line := fmt.Appendf(nil, "N0CALL-9>%s:`", destination)
	for _, field := range fields {
		line = append(line, byte(offset+field))
	}
	return string(line) + ">/" + base91(10_000+d.IntN(9000), 3) + "}"
}

var direwolfPosition = regexp.MustCompile(`([NS]) (\d+) ([\d.]+), ([EW]) (\d+) ([\d.]+)(?:, (\d+) MPH)?(?:, course (\d+))?(?:, alt (-?\d+) ft)?`)

// direwolfValues has every key that a position may have, so that one too many of ours shows too.
func direwolfValues(said string) map[string]any {
	const kmPerMile, metresPerFoot, ourRounding = 1.609344, 0.3048, 0.06
	found := direwolfPosition.FindStringSubmatch(said)
	if found == nil {
		return nil
	}
	number := func(group int) float64 {
		x, _ := strconv.ParseFloat(found[group], 64) // the pattern takes only numbers
		return x
	}
	degrees := func(group int) roughly {
		const lastDigitDeg = 0.0001 / 60
		deg := number(group+1) + number(group+2)/60
		if found[group] == "S" || found[group] == "W" {
			deg = -deg
		}
		return roughly{deg, lastDigitDeg}
	}
	// It rounds to whole units of its own.
	converted := func(group int, unit float64) any {
		if found[group] == "" {
			return nil
		}
		return roughly{number(group) * unit, unit/2 + ourRounding}
	}

	values := map[string]any{"lat_deg": degrees(1), "lon_deg": degrees(4), "speed_km_h": converted(7, kmPerMile), "course_deg": nil, "alt_m": converted(9, metresPerFoot)}
	if found[8] != "" {
		values["course_deg"] = math.Mod(number(8), 360)
	}
	return values
}
