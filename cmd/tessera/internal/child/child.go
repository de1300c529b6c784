// Package child runs a child process and forwards signals to it.
package child

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"slices"
)

// Run starts cmd, forwards signals to it, and returns its exit code as a shell would. The signal handlers stay
// installed afterwards, so that the caller can clean up.
func Run(cmd *exec.Cmd) (code int, err error) {
	signals := make(chan os.Signal, 8)
	// Handling an ignored signal, as under nohup, would reset it to the default action in the child.
	for _, s := range slices.DeleteFunc(listForwardedSignals(), signal.Ignored) {
		signal.Notify(signals, s)
	}
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	waitResult := make(chan error, 1)
	go func() { waitResult <- cmd.Wait() }()
	for {
		select {
		case s := <-signals:
			forwardSignal(cmd.Process, s)
		case err := <-waitResult:
			if exitErr, ok := errors.AsType[*exec.ExitError](err); ok {
				return getExitCode(exitErr), nil
			}
			return 0, err
		}
	}
}
