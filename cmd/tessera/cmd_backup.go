package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"tessera/internal/store/backup"
	"tessera/internal/store/scratch"
	"tessera/internal/util/pathutil"
)

func newBackupCommand(a *app) *cobra.Command {
	return bindCommand(a, runBackup, &cobra.Command{
		Use: "backup FILE", Short: "Write the catalog and the indexes to one file", Example: "  tessera backup tessera.zip", Args: cobra.ExactArgs(1),
		Long: `Write a consistent snapshot of the catalog and the indexes to one file. Servers may
keep running. The file contains the projects' masked text, so keep it private.
An existing file is overwritten only if it is a backup.`,
	})
}

// runBackup writes a temporary file and renames it, so that a failure leaves an earlier backup intact.
func runBackup(ctx context.Context, a *app, _ *noOptions, args []string) error {
	path := args[0]
	dir, _ := pathutil.Resolve(filepath.Dir(path)) // scratch.NewDir reports a missing directory
	if pathutil.Contains(a.dataDir.Dir(), dir) || isDirectory(path) {
		return fmt.Errorf("%s is a directory, or is inside the data directory; pass a file path outside it", path)
	}
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > 0 && !backup.IsArchive(path)) {
		return fmt.Errorf("%s exists, and is not a backup; pass another path, or delete that file first", path)
	}
	scratch.RemoveStale(dir)
	scratchDir, removeScratchDir, err := scratch.NewDir(dir)
	if err != nil {
		return fmt.Errorf("%w; pass a path in a writable directory with free space", err)
	}
	defer removeScratchDir()
	f, err := os.CreateTemp(scratchDir, "")
	if err != nil {
		return err
	}
	w := bufio.NewWriter(f)
	if err := cmp.Or(a.dataDir.Backup(ctx, w), w.Flush(), f.Sync(), f.Close()); err != nil {
		return fmt.Errorf("%s was not written: %w", path, err)
	}
	info, err := os.Stat(f.Name())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err == nil {
		a.printStatus("Wrote %s (%s).", path, humanize.IBytes(uint64(info.Size())))
	}
	return err
}
