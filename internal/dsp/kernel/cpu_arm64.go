//go:build !purego

package kernel

// Every arm64 CPU has NEON.
func assemblySets() []*set { return []*set{&setNEON} }
