package update

import (
	"bytes"
	"errors"
	"hash/crc32"

	"tessera/indexer/internal/walk"
	"tessera/internal/decode"
	"tessera/internal/lang"
	"tessera/internal/store/catalog"
)

// notebookSizeFactor multiplies the size limit for notebooks, which mostly consist of output that is discarded.
const notebookSizeFactor = 16

// A skipError is the reason that a file has no text to index.
type skipError struct{ reason string }

func (s *skipError) Error() string { return "skipped: " + s.reason }

// A reader decodes files for one goroutine. Each result is valid until the next call.
type reader struct {
	tree     *walk.Tree
	maxBytes int64
	encoding decode.Encoding
	raw      bytes.Buffer
}

func (u *updater) newReader() *reader {
	return &reader{tree: u.tree, maxBytes: u.maxBytes, encoding: u.encoding}
}

// mixEncodingIntoStats makes each file's StatHash depend on the encoding, so that a change of that setting invalidates all of them.
func mixEncodingIntoStats(files []walk.File, encoding decode.Encoding) {
	salt := uint64(crc32.ChecksumIEEE([]byte(encoding))) // 0 for the default
	for i := range files {
		files[i].StatHash ^= salt
	}
}

// getSizeLimit returns the size on disk above which the file at path is skipped.
func getSizeLimit(path string, maxBytes int64) int64 {
	if isNotebook(path) {
		return maxBytes * notebookSizeFactor
	}
	return maxBytes
}

func isNotebook(path string) bool { return lang.Detect(path).Name == "notebook" }

// readText returns a file's unmasked text, or else *skipError or [walk.ErrFileDeleted].
func (x *reader) readText(f *walk.File) (decode.Text, error) {
	limit := getSizeLimit(f.Path, x.maxBytes)
	err := x.tree.ReadFile(f, &x.raw, limit+1)
	switch {
	case errors.Is(err, walk.ErrUnreadable):
		return decode.Text{}, &skipError{catalog.Unreadable}
	case err != nil:
		return decode.Text{}, err
	case int64(x.raw.Len()) > limit:
		return decode.Text{}, &skipError{catalog.TooLarge}
	}
	text, err := x.encoding.DecodeFile(f.Path, x.raw.Bytes())
	switch {
	case err != nil:
		return decode.Text{}, &skipError{catalog.Binary}
	case isNotebook(f.Path) && int64(len(text.Bytes)) > x.maxBytes:
		return decode.Text{}, &skipError{catalog.TooLarge}
	}
	return text, nil
}
