package child

import (
	"os"
	"os/exec"
	"syscall"
)

func listForwardedSignals() []os.Signal { return []os.Signal{os.Interrupt, syscall.SIGTERM} }

// forwardSignal is a no-op: Windows sends control events to every process of a console.
func forwardSignal(*os.Process, os.Signal) {}

func getExitCode(exitErr *exec.ExitError) int { return exitErr.ExitCode() }
