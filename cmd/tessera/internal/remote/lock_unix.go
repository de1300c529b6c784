//go:build unix

package remote

import (
	"fmt"
	"os"
	"syscall"
)

// ensureLockDir returns a directory that depends only on the user, as the keystore does, because clients start
// servers with different environments.
func ensureLockDir() (string, error) {
	dir := fmt.Sprintf("/tmp/tessera-%d", os.Getuid())
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	info, err := os.Lstat(dir)
	if err == nil && (!info.IsDir() || int(info.Sys().(*syscall.Stat_t).Uid) != os.Getuid()) {
		err = fmt.Errorf("keystore lock directory %s is not a directory owned by the current user; remove it", dir)
	}
	return dir, err
}
