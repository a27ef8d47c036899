package aprs

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/internal/fix"
)

// The forms are those of the APRS Protocol Reference 1.0.1, chapters 8 to 10, and its addendum for !DAO!.

const kmPerNauticalMile, metresPerFoot = 1.852, 0.3048

func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

var (
	plainForm      = pattern(`^(\d\d)([0-5 ][\d ]\.[\d ]{2})([NSns])([!-~])(\d{3})([0-5 ][\d ]\.[\d ]{2})([EWew])([!-~])`)
	compressedForm = pattern(`^[/\\A-Za-j][!-{]{8}[!-~][ -~]{3}`)
	motionForm     = pattern(`^(\d{3})/(\d{3})`)
	altitudeForm   = pattern(`/A=(\d{6}|-\d{5})`)
	finerForm      = pattern(`![A-Z]\d\d!|![a-z][!-{]{2}!`)
	micEAltitude   = pattern("^[ >\\]`']?([!-{]{3})}")
)

// whole is given only digits, and blanks that stand for 0.
func whole(digits string) float64 {
	x, _ := strconv.ParseFloat(strings.ReplaceAll(digits, " ", "0"), 64)
	return x
}

func base91(digits string) (x float64) {
	for _, c := range []byte(digits) {
		x = 91*x + float64(c-'!')
	}
	return x
}

func tenths(x float64) *float64 { return new(math.Round(10*x) / 10) }

func signedIf(negative bool, deg float64) float64 {
	if negative {
		return -deg
	}
	return deg
}

// finerMinutes returns the digits that a comment adds beyond hundredths of a minute.
func finerMinutes(comment string) (lat, lon float64) {
	switch dao := finerForm().FindString(comment); {
	case dao == "":
		return 0, 0
	case dao[1] <= 'Z':
		return whole(dao[2:3]) / 1000, whole(dao[3:4]) / 1000
	default:
		return base91(dao[2:3]) / 9100, base91(dao[3:4]) / 9100
	}
}

func (p *Packet) readPosition(s string) {
	if parts := plainForm().FindStringSubmatch(s); parts != nil {
		p.readPlain(parts, s[len(parts[0]):])
	} else if packed := compressedForm().FindString(s); packed != "" {
		p.readCompressed(packed)
	}
	p.readAltitude(s)
}

func (p *Packet) readAltitude(comment string) {
	if feet := altitudeForm().FindStringSubmatch(comment); feet != nil && p.Position != nil {
		p.AltM = tenths(whole(feet[1]) * metresPerFoot)
	}
}

// DDMM.hhN │ table │ DDDMM.hhW │ symbol │ course/speed, perhaps
func (p *Packet) readPlain(parts []string, comment string) {
	const weatherSymbol = "_" // after which come the wind's course and speed
	finerLat, finerLon := finerMinutes(comment)
	p.Position = fix.At(
		signedIf(strings.EqualFold(parts[3], "S"), whole(parts[1])+(whole(parts[2])+finerLat)/60),
		signedIf(strings.EqualFold(parts[7], "W"), whole(parts[5])+(whole(parts[6])+finerLon)/60))
	p.Symbol = parts[4] + parts[8]
	if motion := motionForm().FindStringSubmatch(comment); motion != nil && parts[8] != weatherSymbol {
		p.setMotion(whole(motion[1]), whole(motion[2]))
	}
}

// setMotion takes a course of 1° to 360°. Any other is unknown.
func (p *Packet) setMotion(courseDeg, knots float64) {
	if p.SpeedKmH = tenths(knots * kmPerNauticalMile); courseDeg >= 1 && courseDeg <= 360 {
		p.CourseDeg = new(math.Mod(courseDeg, 360))
	}
}

// table │ latitude 4 │ longitude 4 │ symbol │ course and speed, or altitude │ what those two are
func (p *Packet) readCompressed(s string) {
	const latStepsPerDeg, lonStepsPerDeg, fromGGA = 380926, 190463, 2
	p.Position = fix.At(90-base91(s[1:5])/latStepsPerDeg, base91(s[5:9])/lonStepsPerDeg-180)
	table := s[0]
	if table >= 'a' { // an overlay's digit, which would look like a plain position
		table -= 'a' - '0'
	}
	p.Symbol = string([]byte{table, s[9]})
	switch {
	case p.Position == nil || strings.Contains(s[10:], " "):
	case (s[12]-'!')>>3&3 == fromGGA:
		p.AltM = tenths(math.Pow(1.002, base91(s[10:12])) * metresPerFoot)
	case s[10] <= 'z' && s[9] != '_':
		p.CourseDeg, p.SpeedKmH = new(4*base91(s[10:11])), tenths((math.Pow(1.08, base91(s[11:12]))-1)*kmPerNauticalMile)
	}
}

// micEDigit reads a character of the destination: a digit of the latitude, and a flag.
func micEDigit(c byte) (digit byte, flag, ok bool) {
	switch {
	case c >= '0' && c <= '9':
		return c, false, true
	case c >= 'A' && c <= 'J':
		return c - 'A' + '0', false, true
	case c >= 'P' && c <= 'Y':
		return c - 'P' + '0', true, true
	}
	return '0', c == 'Z', c == 'K' || c == 'L' || c == 'Z' // a digit that is withheld
}

// The destination's six characters hold the latitude, and flags for north, 100° more, and west. Then, each plus 28:
//
//	degrees │ minutes │ hundredths │ speed and course 3 │ symbol │ table
func (p *Packet) readMicE(s string) {
	const offset, bytes, seaLevelM = 28, 8, 10_000
	destination, _, _ := strings.Cut(p.Destination, "-")
	if len(destination) != 6 || len(s) < bytes {
		return
	}
	var digits [6]byte
	var flags [6]bool
	var v [6]int
	for i := range digits {
		var ok bool
		digits[i], flags[i], ok = micEDigit(destination[i])
		if v[i] = int(s[i]) - offset; !ok || v[i] < 0 || v[i] > 99 {
			return
		}
	}
	if digits[2] > '5' {
		return
	}

	lonDeg, isNorth, isFar, isWest := v[0], flags[3], flags[4], flags[5]
	if isFar {
		lonDeg += 100
	}
	if lonDeg >= 190 {
		lonDeg -= 190
	} else if lonDeg >= 180 {
		lonDeg -= 80
	}
	comment := s[bytes:]
	finerLat, finerLon := finerMinutes(comment)
	p.Position = fix.At(
		signedIf(!isNorth, whole(string(digits[:2]))+(whole(string(digits[2:]))/100+finerLat)/60),
		signedIf(isWest, float64(lonDeg)+(float64(v[1]%60)+float64(v[2])/100+finerLon)/60))
	p.Symbol = text.Harmless(s[7:8] + s[6:7])
	p.setMotion(float64((v[4]%10*100+v[5])%400), float64((10*v[3]+v[4]/10)%800))
	if metres := micEAltitude().FindStringSubmatch(comment); metres != nil && p.Position != nil {
		p.AltM = new(base91(metres[1]) - seaLevelM)
	}
	p.readAltitude(comment)
}
