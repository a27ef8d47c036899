//go:build unix

package load

import (
	"syscall"
	"time"
)

// processTime returns the CPU time that all of the process's threads have taken.
func processTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it cannot fail for the process itself
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
