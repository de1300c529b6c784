//go:build unix

package clone

import (
	"os/exec"
	"syscall"
)

// detachProcess runs cmd without a terminal, so that ssh cannot prompt, and kills its process group on cancellation.
func detachProcess(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
