package remote

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// ensureLockDir returns a directory that depends only on the user, as the keystore does, because clients start
// servers with different environments.
func ensureLockDir() (string, error) {
	base, err := windows.KnownFolderPath(windows.FOLDERID_LocalAppData, 0)
	if err != nil {
		return "", err
	}
	dir := filepath.Join(base, "tessera")
	return dir, os.MkdirAll(dir, 0o700)
}
