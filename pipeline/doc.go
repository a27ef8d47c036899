// Package pipeline takes frames to their meaning. Every command of dechirp, and its server, goes through it.
//
//	copies ─ gather ─ sum ─ open ─ mend ─ believe ─ read ─ Result
//
// Gather finds the copies of one transmission, from several receivers or from repeats, and sum decodes them
// together. Open decrypts, and mend applies the recovery codes. Believe says how far the result can be
// trusted, and why. Read gives the message.
//
// Start with a [Pipeline]. A service that waits for copies, or stores what comes between the steps, uses its
// two halves: a [Reader] takes copies to results, and a [Device] takes one sender's uplinks to its data.
//
// All of it is plain synchronous code, which reads no clock and no file. The codes stack like this, from
// the outside in, and any layer may be absent:
//
//	ReDCoS or ECRLoRa ( prefix or LoRaWAN header ( a port's ReDCoS or ECRLoRa ( DaRe ( data ) ) ) )
package pipeline
