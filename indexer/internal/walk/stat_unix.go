//go:build unix

package walk

import (
	"io/fs"
	"syscall"
)

// nonblockFlag prevents open from blocking if a FIFO has just replaced the file.
const nonblockFlag = syscall.O_NONBLOCK

func getInode(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }

func hasHardLinks(info fs.FileInfo) bool { return info.Sys().(*syscall.Stat_t).Nlink > 1 }
