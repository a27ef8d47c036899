// Package captures holds the recordings that dechirp demo decodes. They are simulated, by ./gen.
package captures

import "embed"

//go:generate go run ./gen

// Files are the recordings: 8-bit I/Q at 250 kS/s around 868.1 MHz, named as rtl_433 would name them.
//
//go:embed *.cs8
var Files embed.FS
