// Package harness runs a tessera binary as a subprocess, through its CLI and MCP interfaces.
package harness

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
)

// A Bench contains the configuration and output streams that all benchmarks share.
type Bench struct {
	report.Report
	// Binary is the path of the tessera executable, and WorkDir the scratch directory.
	Binary, WorkDir string
	Seed            uint64
	// checksum is a prefix of the binary's SHA-256.
	checksum string
}

// workMarker is the file that identifies a scratch directory, whose contents may be deleted.
const workMarker = ".tessera-bench"

// Init validates the binary, marks the scratch directory, and prints the report header.
func (b *Bench) Init(ctx context.Context) {
	binary, err := exec.LookPath(b.Binary)
	require.True(err == nil, "%w; build ./cmd/tessera and pass its path as --tessera", err)
	b.Binary = require.Value(filepath.Abs(binary))
	b.checksum = fmt.Sprintf("%.6x", sha256.Sum256(require.Value(os.ReadFile(b.Binary))))

	require.NoError(os.MkdirAll(b.WorkDir, 0o700))
	b.WorkDir = ResolvePath(b.WorkDir)
	marker := filepath.Join(b.WorkDir, workMarker)
	_, err = os.Stat(marker)
	require.True(err == nil || len(require.Value(os.ReadDir(b.WorkDir))) == 0, "%s is not empty; pass --work a new or empty directory", b.WorkDir)
	require.NoError(os.WriteFile(marker, nil, 0o600))

	version := strings.TrimSpace(string(require.Value(b.getDataDir("version").Run(ctx, "", "version"))))
	b.PrintText("%s, SHA-256 %s. %s. Seed %d, %s.", version, b.checksum, measure.DescribeHardware(), b.Seed, time.Now().Format(time.DateOnly))
}

// ResolvePath returns path as an absolute path with symlinks resolved.
func ResolvePath(path string) string {
	return require.Value(filepath.EvalSymlinks(require.Value(filepath.Abs(path))))
}

// NewRand returns a generator that is deterministic for b.Seed and stream.
func (b *Bench) NewRand(stream uint64) *rand.Rand { return rand.New(rand.NewPCG(b.Seed, stream)) }

// CreateEmptyDir creates a subdirectory of WorkDir, deleting any previous contents.
func (b *Bench) CreateEmptyDir(name string) string {
	dir := filepath.Join(b.WorkDir, name)
	require.NoError(errors.Join(os.RemoveAll(dir), os.MkdirAll(dir, 0o700)))
	return dir
}

func (b *Bench) getDataDir(name string) *DataDir {
	return &DataDir{Dir: filepath.Join(b.WorkDir, "data", name), bench: b}
}

// NewDataDir returns an empty data directory.
func (b *Bench) NewDataDir(name string) *DataDir {
	dir := b.CreateEmptyDir(filepath.Join("data", name))
	require.NoError(os.WriteFile(dir+".build", []byte(b.checksum), 0o600))
	return b.getDataDir(name)
}

// OpenDataDir returns the data directory of a previous run of the same binary, or else an empty one.
func (b *Bench) OpenDataDir(name string) *DataDir {
	dataDir := b.getDataDir(name)
	if checksum, _ := os.ReadFile(dataDir.Dir + ".build"); string(checksum) == b.checksum {
		return dataDir
	}
	return b.NewDataDir(name)
}

// Sleep waits for d, or until ctx is done.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err()
}

// RunGit runs git in dir with a fixed author.
func RunGit(ctx context.Context, dir string, args ...string) error {
	config := []string{"-C", dir, "-c", "user.name=bench", "-c", "user.email=bench@example.com", "-c", "core.compression=0", "-c", "gc.auto=0"}
	_, _, err := measure.Run(exec.CommandContext(ctx, "git", append(config, args...)...))
	return err
}
