package iq

import (
	"fmt"
	"strings"
)

// A Format is the way one sample is stored: I, then Q, as two numbers of the same type.
//
// Beside the constants there are "cf64", "cs32", "cs24", "cu32" and "cu16". All are little-endian;
// the suffix "_be", as in "cs16_be", makes one big-endian.
type Format string

// The formats that most radios record.
const (
	CF32 Format = "cf32" // float32: GNU Radio, Gqrx
	CS16 Format = "cs16" // int16: USRP, PlutoSDR, PortaPack
	CS8  Format = "cs8"  // int8: HackRF
	CU8  Format = "cu8"  // uint8 centred on 127.5: RTL-SDR
)

const (
	cf64 Format = "cf64"
	cs32 Format = "cs32"
	cs24 Format = "cs24"
	cu32 Format = "cu32"
	cu16 Format = "cu16"

	bigEndianSuffix = "_be"
)

// formats lists each little-endian format with its other names. URH's "complex16s" and its kin
// count the bits of the whole sample, as NumPy's "complex64" does.
var formats = []struct {
	format   Format
	encoding encoding
	aliases  string
}{
	{CF32, encoding{kind: floating, valueBytes: 4}, "fc32 cfile complex complex64 f32 float float32"},
	{cf64, encoding{kind: floating, valueBytes: 8}, "fc64 complex128 f64 double float64"},
	{cs32, encoding{kind: signed, valueBytes: 4}, "sc32 ci32 s32 i32 int32"},
	{cs24, encoding{kind: signed, valueBytes: 3}, "sc24 ci24 s24 i24 int24"},
	{CS16, encoding{kind: signed, valueBytes: 2}, "sc16 ci16 c16 complex32s s16 i16 int16 short"},
	{CS8, encoding{kind: signed, valueBytes: 1}, "sc8 ci8 c8 complex16s s8 i8 int8"},
	{cu32, encoding{kind: unsigned, valueBytes: 4}, "uc32 u32 uint32"},
	{cu16, encoding{kind: unsigned, valueBytes: 2}, "uc16 complex32u u16 uint16"},
	{CU8, encoding{kind: unsigned, valueBytes: 1}, "uc8 complex16u u8 uint8"},
}

// ParseFormat returns the format that a name or a file extension stands for, in any letter case.
// It knows the names of GNU Radio, UHD, URH and SigMF, such as fc32, cfile, sc16 and ci16_le.
func ParseFormat(name string) (Format, error) {
	format, _, err := lookUpFormat(name)
	return format, err
}

func lookUpFormat(name string) (Format, encoding, error) {
	base := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), ".")
	base, bigEndian := strings.CutSuffix(base, bigEndianSuffix)
	if !bigEndian {
		base = strings.TrimSuffix(base, "_le")
	}
	for _, f := range formats {
		for alias := range strings.FieldsSeq(string(f.format) + " " + f.aliases) {
			if alias != base {
				continue
			}
			if bigEndian && f.encoding.valueBytes > 1 {
				f.format += bigEndianSuffix
				f.encoding.bigEndian = true
			}
			return f.format, f.encoding, nil
		}
	}
	if strings.HasPrefix(base, "rf") || strings.HasPrefix(base, "ri") || strings.HasPrefix(base, "ru") {
		return "", encoding{}, fmt.Errorf("the sample format %.40q is real-valued, not I/Q", name)
	}
	return "", encoding{}, fmt.Errorf("unknown sample format %.40q (the usual ones are cf32, cs16, cs8 and cu8)", name)
}

// encoding returns the layout of a format that came from ParseFormat.
func (f Format) encoding() encoding {
	_, e, _ := lookUpFormat(string(f))
	return e
}
