package memory

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// addressSpace returns what ulimit -v leaves beyond the addresses that Go has already reserved.
func addressSpace() (uint64, error) {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_AS, &limit); err != nil {
		return 0, err
	}
	text, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0, err
	}
	var pages uint64
	_, err = fmt.Sscan(string(text), &pages)
	return limit.Cur - min(limit.Cur, pages*uint64(os.Getpagesize())), err
}
