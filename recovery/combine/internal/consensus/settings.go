package consensus

import "github.com/dechirp/dechirp/chirp"

// setting is one that a receiver may misread.
type setting struct {
	of func(chirp.Settings) int
	// share is that of all senders who use a value. It weighs as much as one remembered frame.
	share func(value int) float64
	// misreadAs is the share of a sent value's misreadings that give the one read.
	misreadAs func(read, sent int) float64
}

// isUsualSyncWord names those of private networks, LoRaWAN and Meshtastic.
func isUsualSyncWord(word int) bool { return word == 0x12 || word == 0x34 || word == 0x2B }

var syncWord = setting{
	of: func(s chirp.Settings) int { return int(s.SyncWord) },
	share: func(word int) float64 {
		const usual, other = 0.3, 0.1 / 253 // nine senders in ten use one of the three
		if isUsualSyncWord(word) {
			return usual
		}
		return other
	},
	misreadAs: func(read, sent int) float64 {
		// A receiver that hears neither chirp falls back on a usual word. These are its shares on the
		// edges scene, each over the number of words of its kind.
		const usual, oneChirpWrong, bothWrong = 0.7 / 2, 0.15 / 30, 0.15 / 223
		switch {
		case isUsualSyncWord(read):
			return usual
		case read>>4 == sent>>4 || read&15 == sent&15:
			return oneChirpWrong
		}
		return bothWrong
	},
}

var preamble = setting{
	of: func(s chirp.Settings) int { return s.Preamble },
	share: func(chirps int) float64 {
		// LoRaWAN sends 8, or 12 at SF5 and SF6. Meshtastic sends 16, and MeshCore 32.
		const lorawan, usual, other = 0.6, 0.1, 0.005
		switch chirps {
		case 8:
			return lorawan
		case 12, 16, 32:
			return usual
		}
		return other
	},
	misreadAs: func(read, sent int) float64 {
		// A burst hides or fakes a few chirps. A longer one can hide any number, but seldom fakes so many.
		const fewChirps, near, farShorter, farLonger = 4, 0.1, 0.02, 0.002
		switch {
		case read < sent-fewChirps:
			return farShorter
		case read > sent+fewChirps:
			return farLonger
		}
		return near
	},
}
