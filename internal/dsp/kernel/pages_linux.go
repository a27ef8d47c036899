package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages asks for the memory around an untouched array in 2 MiB pages, which cost one fault in place of 512.
func preferHugePages(x []float32) {
	const hugeBytes = 2 << 20
	start := uintptr(unsafe.Pointer(unsafe.SliceData(x)))
	from, to := start&^(hugeBytes-1), (start+4*uintptr(len(x))+hugeBytes-1)&^(hugeBytes-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE) // it is only advice
}
