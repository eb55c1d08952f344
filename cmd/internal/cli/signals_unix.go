//go:build unix

package cli

import (
	"os"
	"os/signal"
	"syscall"
)

func stopSignals() map[os.Signal]string {
	names := map[os.Signal]string{os.Interrupt: "SIGINT", syscall.SIGTERM: "SIGTERM", syscall.SIGUSR1: "SIGUSR1"}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		names[syscall.SIGHUP] = "SIGHUP"
	}
	return names
}
