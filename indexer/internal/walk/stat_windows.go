package walk

import (
	"io/fs"
	"syscall"
)

const nonblockFlag = 0

// getInode returns the creation time, because directory entries on Windows have no inode number.

func getInode(info fs.FileInfo) uint64 {
	return uint64(info.Sys().(*syscall.Win32FileAttributeData).CreationTime.Nanoseconds())
}

func hasHardLinks(fs.FileInfo) bool { return false }
