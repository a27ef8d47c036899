//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func assemblySets() []*set {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return nil
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VL:
		return []*set{&setAVX512, &setAVX2}
	}
	return []*set{&setAVX2}
}
