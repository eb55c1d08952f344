package memory

import (
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// threadBytes is the addresses that the C library reserves for a thread: its stack and a malloc arena.
const threadBytes = 72 << 20

// addressSpace returns what ulimit -v leaves for data in use. Go has reserved some addresses already, and
// threads to come will take more. It never gives the heap's back, so a third of the rest goes to gaps.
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
	reserved := pages*uint64(os.Getpagesize()) + threadBytes*uint64(runtime.GOMAXPROCS(0))
	return (limit.Cur - min(limit.Cur, reserved)) / 3 * 2, err
}
