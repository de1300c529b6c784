// Package corpus prepares the input files of benchmarks, and generates queries from them.
package corpus

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/lang"
	"tessera/internal/toolapi"
	"tessera/search"
)

// A Corpus is a copy of the files of a directory that Tessera indexes. Its files may be hard links to the originals,
// so modify them only with [Corpus.ReplaceFile].
type Corpus struct {
	// Key identifies the corpus's cached data in the scratch directory.
	Key         string
	Source, Dir string
	Files       []string
	SizeBytes   int64
}

// Open returns the cached copy of source, creating it if necessary.
func Open(ctx context.Context, b *harness.Bench, source string) *Corpus {
	source = harness.ResolvePath(source)
	c := &Corpus{Source: source, Key: fmt.Sprintf("%s-%.4x", filepath.Base(source), sha256.Sum256([]byte(source)))}
	dir := filepath.Join(b.WorkDir, "corpus", c.Key)
	if ReadJSON(dir+".json", c) == nil {
		c.Dir = dir
		return c
	}
	b.LogProgress("finding the files of %s that Tessera indexes", source)
	dataDir := b.NewDataDir("listing")
	server := dataDir.ServeDir(ctx, source)
	defer server.Close()
	for _, f := range server.FetchAll[search.File](toolapi.FindFilesArgs{}) {
		c.Files = append(c.Files, f.FilePath)
	}
	server.Close()
	require.NoError(os.RemoveAll(dataDir.Dir))
	c.Dir = b.CreateEmptyDir(filepath.Join("corpus", c.Key))
	c.LinkInto(dir)
	c.SizeBytes = require.Value(measure.GetDirSize(dir))
	require.NoError(os.WriteFile(dir+".json", require.Value(json.Marshal(c)), 0o600))
	return c
}

// CopyTo returns a copy of the corpus in dir, without hard links.
func (c *Corpus) CopyTo(dir string) *Corpus {
	c.populateDir(dir, copyFile)
	other := *c
	other.Dir = dir
	return &other
}

// LinkInto hard-links the files into dir, or copies them if linking fails.
func (c *Corpus) LinkInto(dir string) { c.populateDir(dir, linkOrCopy) }

func (c *Corpus) populateDir(dir string, transferFile func(from, to string)) {
	for _, file := range c.Files {
		to := filepath.Join(dir, file)
		require.NoError(os.MkdirAll(filepath.Dir(to), 0o700))
		transferFile(filepath.Join(c.Source, file), to)
	}
}

func linkOrCopy(from, to string) {
	if os.Link(from, to) != nil {
		copyFile(from, to)
	}
}

func copyFile(from, to string) {
	require.NoError(os.WriteFile(to, require.Value(os.ReadFile(from)), 0o600))
}

func (c *Corpus) String() string {
	return fmt.Sprintf("%s: %d files, %s", report.FormatCode(filepath.Base(c.Source)), len(c.Files), report.FormatSize(c.SizeBytes))
}

// ReadFile returns the content of file.
func (c *Corpus) ReadFile(file string) []byte {
	return require.Value(os.ReadFile(filepath.Join(c.Dir, file)))
}

// ReplaceFile unlinks and recreates file, so that a hard-linked original is not modified.
func (c *Corpus) ReplaceFile(file string, content []byte) {
	path := filepath.Join(c.Dir, file)
	require.NoError(os.Remove(path))
	require.NoError(os.WriteFile(path, content, 0o600))
}

// WarmCache loads all files into the page cache.
func (c *Corpus) WarmCache() {
	for _, file := range c.Files {
		c.ReadFile(file)
	}
}

// Index indexes the copy, and verifies that no file was skipped.
func (c *Corpus) Index(ctx context.Context, dataDir *harness.DataDir) (harness.Project, measure.Usage) {
	p, usage := dataDir.Index(ctx, c.Dir)
	require.True(p.FileCount == len(c.Files), "of the %d files in %s, %d were indexed; use a new --work directory, outside any git work tree", len(c.Files), c.Dir, p.FileCount)
	return p, usage
}

// Serve indexes the copy, and starts a server for it.
func (c *Corpus) Serve(ctx context.Context, dataDir *harness.DataDir, flags ...string) (harness.Project, *harness.Client) {
	p, _ := c.Index(ctx, dataDir)
	return p, dataDir.ServeProject(ctx, p, flags...)
}

// ListCodeFiles returns the source files in random order.
func (c *Corpus) ListCodeFiles(random *rand.Rand) (files []string) {
	for _, i := range random.Perm(len(c.Files)) {
		if lang.Detect(c.Files[i]).SourceType == lang.Code {
			files = append(files, c.Files[i])
		}
	}
	return files
}

// ListEditableFiles returns the source files to which an ASCII line can be appended, in random order.
// It excludes binary files, notebooks and files near the size limit.
func (c *Corpus) ListEditableFiles(random *rand.Rand) []string {
	return slices.DeleteFunc(c.ListCodeFiles(random), func(file string) bool {
		content := c.ReadFile(file)
		return len(content) > 2e6 || slices.Contains(content, 0) || strings.HasSuffix(file, ".ipynb")
	})
}
