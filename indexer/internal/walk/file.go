package walk

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"time"

	"tessera/internal/util/filetime"
	"tessera/internal/util/pathutil"
)

// A File is a regular file that the ignore rules include.
type File struct {
	// Path is the file's name in the index; see [pathutil.EscapeInvalidUTF8].
	Path string
	Size int64
	// StatHash changes whenever the file does, provided that [File.IsStatReliable] is true.
	StatHash uint64

	rel          string
	changeTime   int64 // Unix nanoseconds
	hasHardLinks bool
}

func newFile(rel string, info fs.FileInfo) File {
	return File{Path: pathutil.EscapeInvalidUTF8(rel), Size: info.Size(), StatHash: HashStat(info), rel: rel, changeTime: filetime.ChangeTime(info), hasHardLinks: hasHardLinks(info)}
}

// HashStat hashes a file's stat metadata. It includes the ctime and inode because, unlike the mtime, programs cannot
// set them.
func HashStat(info fs.FileInfo) (hash uint64) {
	for _, field := range [...]uint64{uint64(info.Size()), uint64(info.ModTime().UnixNano()), uint64(filetime.ChangeTime(info)), getInode(info)} {
		hash = (hash ^ field) * 0x9e3779b97f4a7c15
		hash ^= hash >> 32
	}
	return hash
}

// IsStatReliable reports whether any write after readTime, in Unix nanoseconds, would change StatHash. File
// timestamps are coarse, so two consecutive writes can have the same one.
func (f *File) IsStatReliable(readTime int64) bool {
	resolution := 50 * time.Millisecond
	if f.changeTime%int64(time.Second) == 0 {
		resolution = 2 * time.Second // the file system has no sub-second timestamps
	}
	return f.changeTime+int64(resolution) < readTime
}

// Errors from ReadFile that affect only one file.
var (
	ErrFileDeleted = errors.New("file was deleted")
	ErrUnreadable  = errors.New("file is unreadable")
)

// errReplaced reports that another file was renamed over the file, as in an editor's atomic save.
var errReplaced = errors.New("file was replaced")

// ReadFile reads at most limit bytes of f into buf, and refreshes the metadata in f.
func (t *Tree) ReadFile(f *File, buf *bytes.Buffer, limit int64) error {
	err := errReplaced
	for attempt := 0; attempt < 3 && errors.Is(err, errReplaced); attempt++ {
		err = t.readFileOnce(f, buf, limit)
	}
	switch {
	case err == nil || isResourceExhausted(err):
		return err
	case isNotExist(err) || errors.Is(err, errReplaced):
		return ErrFileDeleted
	}
	return ErrUnreadable
}

func (t *Tree) readFileOnce(f *File, buf *bytes.Buffer, limit int64) error {
	file, err := t.openFile(f.rel)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if HashStat(info) != f.StatHash {
		if !info.Mode().IsRegular() || !t.isSameFile(f.rel, info) {
			return errReplaced
		}
		*f = newFile(f.rel, info)
	}
	buf.Reset()
	buf.Grow(int(min(f.Size, limit)) + bytes.MinRead)
	_, err = buf.ReadFrom(io.LimitReader(file, limit))
	return err
}
