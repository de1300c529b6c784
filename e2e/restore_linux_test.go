package e2e

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/gofrs/flock"

	"tessera/internal/fixture"
)

// listNames returns the names of the entries in dir.
func listNames(t *testing.T, dir string) (names []string) {
	entries, err := os.ReadDir(dir)
	fixture.Must(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// isTemporary reports whether name is that of a temporary file of a backup or a restore.
func isTemporary(name string) bool {
	return strings.Contains(name, "-") && !strings.HasPrefix(name, "global.db")
}

func TestTemporaryFilesOfKilledBackupAndRestoreAreDeleted(t *testing.T) {
	env, backupDir := newTestEnv(t), t.TempDir()
	env.indexProject("shop", shopFiles)
	file := filepath.Join(backupDir, "backup.zip")
	env.mustRun("backup", file)

	// Both commands block on this lock after they have created temporary files.
	lock := flock.New(filepath.Join(env.dataDir, "sweep.lock"))
	fixture.Must(t, lock.Lock())
	hasContent := func(dir string) bool { // Glob fails only on a malformed pattern
		paths, _ := filepath.Glob(filepath.Join(dir, "*-*", "*", "*"))
		return paths != nil
	}
	backup, restore := env.start("backup", file), env.start("restore", file)
	fixture.WaitUntil(t, "temporary files exist", func() bool { return hasContent(backupDir) && hasContent(env.dataDir) })
	env.mustRun("status")
	if !hasContent(env.dataDir) {
		t.Error("the temporary files of a running restore were deleted")
	}
	backup.kill()
	restore.kill()
	fixture.Must(t, lock.Unlock())
	orphan := env.getProjectFile(99, "restored.shard") // as if the restore had stored a shard
	fixture.Must(t, errors.Join(os.MkdirAll(filepath.Dir(orphan), 0o700), os.WriteFile(orphan, nil, 0o600)))

	fixture.AssertContains(t, env.mustRun("grep", "Total"), "cart.go")
	if names := listNames(t, env.dataDir); slices.ContainsFunc(names, isTemporary) {
		t.Errorf("the data directory contains temporary files: %v", names)
	}
	fixture.AssertElements(t, "orphan shards", listNames(t, filepath.Dir(orphan)))
	env.mustRun("backup", file)
	fixture.AssertElements(t, "backup directory", listNames(t, backupDir), "backup.zip")
}

func TestRestoreOnFullDiskReportsCauseAndFreesSpace(t *testing.T) {
	env, disk := newTestEnv(t), t.TempDir()
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=8m"); err != nil {
		fixture.SkipOrFail(t, "permission to mount a tmpfs")
	}
	t.Cleanup(func() { fixture.Must(t, syscall.Unmount(disk, syscall.MNT_DETACH)) })
	var text strings.Builder
	for range 40_000 {
		text.WriteString(rand.Text()[:12] + "\n")
	}
	env.indexProject("large", files{"a.txt": text.String()})
	file := filepath.Join(t.TempDir(), "backup.zip")
	env.mustRun("backup", file)

	dataDir := filepath.Join(disk, "data")
	target := env.withVariables("TESSERA_HOME=" + dataDir)
	target.mustRun("status")
	filler, err := os.Create(filepath.Join(disk, "filler"))
	fixture.Must(t, err)
	defer filler.Close()
	// The first size is too small for the backup's catalog, and the second for its shard.
	for _, freeBytes := range []int64{120 << 10, 700 << 10} {
		_, _ = filler.WriteAt(make([]byte, 8<<20), 0) // fills the disk
		info, err := filler.Stat()
		fixture.Must(t, err)
		fixture.Must(t, filler.Truncate(info.Size()-freeBytes))
		message := target.mustFail("restore", file)
		fixture.AssertContains(t, message, "space")
		fixture.AssertNotContains(t, message, "not a whole backup", "not a complete backup")
		fixture.AssertElements(t, "shards", fixture.ListShards(t, dataDir))
	}
	fixture.Must(t, filler.Truncate(0))
	target.mustRun("restore", file)
}
