package blob

import (
	"os"
	"testing"

	"tessera/internal/fixture"
)

// Windows cannot rename over a file that a reader has mapped.
func TestConcurrentDownloadDoesNotReplaceCachedFile(t *testing.T) {
	cache := NewCache(t.TempDir(), 1<<20)
	writeContent := func(f *os.File) error {
		_, err := f.WriteString("content")
		return err
	}
	var firstInfo os.FileInfo
	second, err := cache.addEntry("a/x", func(f *os.File) error {
		first, err := cache.addEntry("a/x", writeContent) // another process finishes first
		fixture.Must(t, err)
		firstInfo, err = os.Stat(first.Path)
		fixture.Must(t, err)
		return writeContent(f)
	})
	fixture.Must(t, err)
	secondInfo, err := os.Stat(second.Path)
	fixture.Must(t, err)
	if !os.SameFile(firstInfo, secondInfo) {
		t.Errorf("the second download replaced %s", second.Path)
	}
}
