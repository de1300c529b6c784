package blob

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"

	"tessera/internal/util/filetime"
)

// NewDirStore returns a Store that writes each blob to a file below dir.
func NewDirStore(dir string) Store { return dirStore(dir) }

type dirStore string

func (d dirStore) resolvePath(key string) string { return filepath.Join(string(d), key) }

func (d dirStore) Put(ctx context.Context, key string, content io.WriterTo) (File, error) {
	name := d.resolvePath(key)
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return File{}, err
	}
	f, err := os.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return File{}, err
	}
	_, err = content.WriteTo(f)
	if err := errors.Join(err, f.Sync(), f.Close(), syncDir(filepath.Dir(name))); err != nil {
		return File{}, err
	}
	return d.Fetch(ctx, key)
}

func syncDir(name string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows neither supports nor requires syncing a directory
	}
	dir, err := os.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (d dirStore) Fetch(_ context.Context, key string) (File, error) { return d.Stat(key) }

func (d dirStore) Stat(key string) (File, error) {
	name := d.resolvePath(key)
	info, err := os.Stat(name)
	if err != nil {
		return File{}, err
	}
	return File{Path: name, Size: info.Size(), ModTime: info.ModTime().UnixNano(), ChangeTime: filetime.ChangeTime(info)}, nil
}

func (d dirStore) List(_ context.Context, prefix string) (keys []string, err error) {
	err = fs.WalkDir(os.DirFS(string(d)), path.Clean(prefix), func(key string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			keys = append(keys, key)
		}
		return ignoreNotExist(err)
	})
	return keys, err
}

func (d dirStore) Delete(_ context.Context, key string) error {
	return ignoreNotExist(os.Remove(d.resolvePath(key)))
}

func ignoreNotExist(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
