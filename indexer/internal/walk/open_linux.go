package walk

import (
	"os"

	"golang.org/x/sys/unix"
)

// openBeneath opens rel, which must contain no symbolic link, in one system call; [os.Root] needs two per directory.
// It returns nil on any error, such as on a kernel without openat2.
func openBeneath(rootFile *os.File, rel string) *os.File {
	fd, err := unix.Openat2(int(rootFile.Fd()), rel, &unix.OpenHow{
		Flags:   unix.O_RDONLY | unix.O_CLOEXEC | unix.O_NOCTTY | nonblockFlag,
		Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS,
	})
	if err != nil {
		return nil
	}
	return os.NewFile(uintptr(fd), rel)
}
