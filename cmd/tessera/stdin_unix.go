//go:build unix

package main

import (
	"io/fs"
	"os"
	"syscall"
)

// makePollable returns a nonblocking duplicate of in, if it is a pipe or socket. A blocking read occupies
// one of the runtime's processors for a while, which on two cores adds a sixth to the latency of a fast call.
// The caller must call restore, since the mode is shared with other processes.
func makePollable(in *os.File, outputs ...*os.File) (_ *os.File, restore func()) {
	info, err := in.Stat()
	ok := err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0
	for _, out := range outputs { // if in and out were one socket, writes would fail when its buffer is full
		outInfo, err := out.Stat()
		ok = ok && err == nil && !os.SameFile(info, outInfo)
	}
	if !ok {
		return in, func() {}
	}
	fd, err := syscall.Dup(int(in.Fd()))
	if err != nil {
		return in, func() {}
	}
	syscall.CloseOnExec(fd)
	_ = syscall.SetNonblock(fd, true) // on failure, reads remain blocking
	file := os.NewFile(uintptr(fd), in.Name())
	return file, func() { _, _ = syscall.SetNonblock(fd, false), file.Close() }
}
