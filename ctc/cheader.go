package ctc

import (
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
)

var cIdentifier = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)

// WriteC writes the codebook as a header for the C library in the folder firmware. It defines NAME_for_sender,
// NAME_for_node, and macros with the radios' settings.
func (b *Codebook) WriteC(w io.Writer, name string) error {
	if err := b.check(); err != nil {
		return err
	}
	if !cIdentifier.MatchString(name) {
		return fmt.Errorf("%q cannot be a name in C; begin with a letter, and go on with letters, digits and underscores", name)
	}
	var c strings.Builder
	upper, one := strings.ToUpper(name), map[bool]float64{true: 1}
	fmt.Fprintf(&c, "/* A LoRaBee codebook for %s mode at %v. Written by dechirp; plan again to change it. */\n", b.Mode, b.Config)
	fmt.Fprintf(&c, "#ifndef %s_LORABEE_H\n#define %[1]s_LORABEE_H\n\n#include <dechirp.h>\n", upper)

	define := func(macro string, value float64) { fmt.Fprintf(&c, "#define %s_%s %.0f\n", upper, macro, value) }
	c.WriteString("\n/* The LoRa radio, which sends an explicit header. */\n")
	define("FREQ_HZ", b.FreqHz)
	define("BANDWIDTH_HZ", b.BandwidthHz)
	define("SF", float64(b.SF))
	define("CODING_RATE_DENOMINATOR", float64(4+b.layout(1).CR))
	define("CRC", one[b.CRC])
	define("LDRO", one[b.layout(1).LDRO])
	define("PREAMBLE_CHIRPS", preambleChirps)
	define("GAP_US", 1e6*b.GapS)
	c.WriteString("\n/* The 802.15.4 radio. */\n")
	define("CHANNEL_HZ", b.ChannelHz)
	define("RSS_RATE_HZ", b.RateHz)

	payloads, patterns := "NULL", b.patterns()
	if b.Mode == Paper {
		payloads = name + "_payloads"
		writeCBytes(&c, payloads, slices.Collect(slices.Chunk(b.signatureBytes(), 16)))
	}
	writeCBytes(&c, name+"_drops", patterns)
	common := fmt.Sprintf("DECHIRP_LORABEE_%s, %d, %d", strings.ToUpper(string(b.Mode)), b.SF, b.Bits)
	fmt.Fprintf(&c, "\nstatic const dechirp_lorabee_book %s_for_sender = {%s, %s};\n", name, common, payloads)
	fmt.Fprintf(&c, "static const dechirp_node_book %s_for_node = {%s, %.0f, %d, %d, %[1]s_drops};\n\n#endif\n",
		name, common, 1e6*b.chirpS(), len(patterns), len(patterns[0]))
	_, err := io.WriteString(w, c.String())
	return err
}

func writeCBytes(c *strings.Builder, name string, rows [][]byte) {
	fmt.Fprintf(c, "\nstatic const uint8_t %s[] = {\n", name)
	for _, row := range rows {
		fmt.Fprintf(c, "    %s,\n", strings.ReplaceAll(fmt.Sprintf("% #x", row), " ", ", "))
	}
	c.WriteString("};\n")
}

func (b *Codebook) signatureBytes() (payloads []byte) {
	for _, s := range b.Signatures {
		payloads = append(payloads, s.payload()...)
	}
	return payloads
}

// patterns returns the drops that a node looks for, in 1/256 of a chirp: those of each signature, or in dense
// mode of each LoRa header, the longest packet's first.
func (b *Codebook) patterns() (patterns [][]byte) {
	add := func(drops []float64, chirp float64) {
		row := make([]byte, len(drops))
		for i, drop := range drops {
			row[i] = byte(int(math.Round(256 * drop / chirp)))
		}
		patterns = append(patterns, row)
	}
	if b.Mode == Paper {
		for _, s := range b.Signatures {
			add(s.Drops, b.chirpReadings())
		}
		return patterns
	}
	headers := b.denseHeaders()
	for _, blocks := range slices.Backward(slices.Sorted(maps.Keys(headers))) {
		add(headers[blocks], 1)
	}
	return patterns
}
