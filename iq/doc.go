// Package iq reads and writes complex baseband samples.
//
// [Open] reads the files that software radios record (raw, WAV, SDRangel, PortaPack and SigMF,
// plain or compressed with gzip or zstd), and [NewRecording] reads them from a stream. Both find
// the sample format, rate and centre frequency where the recording states them, and say where
// that was. [Create] and [NewWriter] write raw samples and SigMF.
//
// An error that a field of [Options] would mend is an [*ArgumentError].
package iq

// A Source yields samples the way an io.Reader yields bytes.
type Source interface {
	// Read stores up to len(dst) samples in dst and returns how many. It may use all of dst as
	// scratch space. The error is io.EOF after the last sample.
	Read(dst []complex64) (int, error)
}
