package clone

import (
	"os/exec"
	"syscall"

	"golang.org/x/sys/windows"
)

// detachProcess runs cmd without a console, so that ssh cannot prompt.
func detachProcess(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.DETACHED_PROCESS}
}
