// Package dechirp is a LoRa receiver for software radios that needs no settings. This page says where to
// start; the code is in the packages below it.
//
// To go from a recording or a radio to messages and data, start with the examples of
// [github.com/dechirp/dechirp/pipeline]. It is what the dechirp command runs.
//
//	iq ─ chirp ─ pipeline ─ your program
//
// The other packages are its steps, and the papers:
//
//   - [github.com/dechirp/dechirp/iq] opens recordings, and has a package for each radio.
//   - [github.com/dechirp/dechirp/bandplan] knows the networks' channels, and tunes a radio to them.
//   - [github.com/dechirp/dechirp/chirp] finds the frames in samples, each with its error map, and makes frames too.
//   - [github.com/dechirp/dechirp/message] reads LoRaWAN, Meshtastic, MeshCore and APRS, and holds the keys.
//   - [github.com/dechirp/dechirp/recovery] has the codes, one by one: DaRe, ReDCoS, ECRLoRa and combining.
//   - [github.com/dechirp/dechirp/rss] and [github.com/dechirp/dechirp/ctc] talk to 802.15.4 radios.
//   - [github.com/dechirp/dechirp/mesh] plans, simulates and audits a hybrid mesh.
//   - [github.com/dechirp/dechirp/replay] simulates air, so that all of this can be tried with no radio.
//
// A program that is written against one release keeps working in every later one.
package dechirp
