package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

// watchSignals returns a context that the first stop signal cancels; its cause
// names the signal. A second interrupt ends the process at once. Other signals
// may repeat harmlessly, as schedulers send them to a job more than once.
func watchSignals() (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	names := stopSignals()
	received := make(chan os.Signal, len(names))
	for s := range names {
		signal.Notify(received, s)
	}
	go func() {
		interrupted := false
		for s := range received {
			if s == os.Interrupt && interrupted {
				os.Exit(exitFailed)
			}
			interrupted = interrupted || s == os.Interrupt
			// The signal may also have ended a "| tee", and a line of progress must not kill us before the checkpoint.
			signal.Ignore(syscall.SIGPIPE)
			cancel(fmt.Errorf("stopped by %s", names[s]))
		}
	}()
	return ctx, func() { cancel(nil) }
}
