package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"runtime"

	"github.com/dustin/go-humanize"

	"tessera/internal/render"
	"tessera/internal/store"
)

const (
	dataDirCheck  = "data directory"
	restoreRemedy = "Run `tessera restore FILE` with a backup."
)

func (d Doctor) checkPermissions(context.Context) []Finding {
	dir := d.DataDir.Dir()
	var size int64
	var modeWarning string
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // deleted concurrently
		} else if err != nil {
			return err
		}
		if info.Mode().IsRegular() {
			size += info.Size()
		}
		// Windows uses ACLs instead of modes, and the mode of a symbolic link has no effect.
		if modeWarning == "" && runtime.GOOS != "windows" && entry.Type() != fs.ModeSymlink && info.Mode().Perm()&0o077 != 0 {
			modeWarning = fmt.Sprintf("%s has mode %04o, which gives other users access", path, info.Mode().Perm())
		}
		return nil
	})
	switch {
	case err != nil:
		return []Finding{{dataDirCheck, Failure, err.Error(), "Make the user who runs Tessera the owner of " + dir + " and its contents."}}
	case modeWarning != "":
		return []Finding{{dataDirCheck, Warning, modeWarning, "Run `chmod -R go= " + render.QuoteShell(dir) + "`; it contains the text of your projects."}}
	}
	return []Finding{newOKFinding(dataDirCheck, "%s, %s", dir, humanize.IBytes(uint64(size)))}
}

func (d Doctor) checkIntegrity(ctx context.Context) []Finding {
	const check = "catalog"
	if err := d.getCatalog().CheckIntegrity(ctx); err != nil {
		return []Finding{{check, Failure, err.Error(), restoreRemedy}}
	}
	description, err := store.Unwrap(d.DataDir).CheckBlobs(ctx)
	shards := newOKFinding("shard storage", "%s", description)
	if err != nil {
		shards = Finding{shards.Check, Failure, err.Error(), "Check TESSERA_SHARD_URL and the AWS variables."}
	}
	return []Finding{newOKFinding(check, "passes its integrity check"), shards}
}
