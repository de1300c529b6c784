package watch

import (
	"fmt"
	"runtime"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// sleep uses nanosleep for short durations, because Go's timers round up to a millisecond. That cuts the wait for an
// idle watcher in another process to a third.
func sleep(d time.Duration) {
	if d >= time.Millisecond {
		time.Sleep(d)
		return
	}
	runtime.Gosched() // the watcher may be a goroutine that is waiting for this thread
	spec := syscall.NsecToTimespec(int64(d))
	_ = syscall.Nanosleep(&spec, nil) // waking early is harmless
}

const hasReliableEvents = true

// localFileSystems lists the types on which every write passes through this kernel and so causes an
// inotify event. On others, such as NFS, SMB, 9p and FUSE, another machine or a VM's host can write.
var localFileSystems = []uint32{
	unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.BCACHEFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC,
	unix.TMPFS_MAGIC, unix.RAMFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC, unix.ECRYPTFS_SUPER_MAGIC, unix.SQUASHFS_MAGIC,
	unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC,
	0x2fc12fc1, // ZFS
}

// checkFileSystem returns an error if inotify can miss writes in dir.
func checkFileSystem(dir string) error {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil || slices.Contains(localFileSystems, uint32(stat.Type)) {
		return nil
	}
	return fmt.Errorf("%w: file system type %#x is not known to report every write", errUnreliableEvents, uint32(stat.Type))
}

func readDirectoryID(dir string) directoryID {
	var stat syscall.Stat_t
	if syscall.Lstat(dir, &stat) != nil {
		return directoryID{}
	}
	return directoryID{uint64(stat.Dev), stat.Ino} //nolint:unconvert // Dev is narrower on MIPS
}
