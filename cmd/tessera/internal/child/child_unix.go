//go:build unix

package child

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

func listForwardedSignals() []os.Signal {
	return []os.Signal{unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGHUP, unix.SIGUSR1, unix.SIGUSR2}
}

func forwardSignal(p *os.Process, s os.Signal) {
	// The terminal also sends Ctrl-C to the child, and many agents exit on a second SIGINT.
	if (s == unix.SIGINT || s == unix.SIGQUIT) && isForeground() {
		return
	}
	_ = p.Signal(s) // the process may have exited
}

func isForeground() bool {
	terminal, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer terminal.Close()
	foregroundGroup, err := unix.IoctlGetInt(int(terminal.Fd()), unix.TIOCGPGRP)
	processGroup, _ := unix.Getpgid(0) // cannot fail for this process
	return err == nil && foregroundGroup == processGroup
}

func getExitCode(exitErr *exec.ExitError) int {
	if status, ok := exitErr.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal())
	}
	return exitErr.ExitCode()
}
