package gitrepo

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
)

// maxFileSize far exceeds the size of any real ignore or configuration file.
const maxFileSize = 8 << 20

// ReadFile reads a small git text file. It returns nil if path does not exist, is in an inaccessible directory or is
// not a regular file.
func ReadFile(path string) ([]byte, error) { return readFileWithLimit(path, maxFileSize) }

func readFileWithLimit(path string, limit int64) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR), errors.Is(err, fs.ErrPermission):
		return nil, nil
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, nil
	}
	// O_NONBLOCK prevents blocking if a FIFO has replaced the file since the stat.
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, limit>>20)
	}
	return data, err
}

// readLine returns the text of a one-line file, or "".
func readLine(path string) string {
	data, _ := ReadFile(path)
	return strings.TrimSpace(string(data))
}
