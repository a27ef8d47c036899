package coding

// LayoutOf returns the layout of a frame with the given chirp.Settings, possible or not. That type lies above
// this package, so its fields are spelled out, and the compiler holds the two together.
func LayoutOf[Rate ~int](s struct {
	SF          int
	BandwidthHz float64
	CodingRate  Rate
	SyncWord    byte
	Preamble    int
	HasCRC      bool
	Implicit    bool
	LDRO        bool
	Inverted    bool
	SX127x      bool
}, length int,
) Layout {
	return Layout{SF: s.SF, CR: int(s.CodingRate), Length: length, CRC: s.HasCRC, LDRO: s.LDRO, Implicit: s.Implicit, SX127x: s.SX127x}
}
