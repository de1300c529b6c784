package sqlite

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"tessera/internal/store/catalog"
	"tessera/internal/store/sqlcatalog"
	"tessera/internal/util/errkind"
)

// An identity distinguishes a catalog from other catalogs and from its own older copies. It is stored in the catalog
// and in a file beside it, so a missing, emptied or replaced catalog is detected instead of enabling dev mode or
// reviving tokens.
type identity struct {
	id string
	// revision counts the access changes. The file is updated after the catalog, and contains 0 while the catalog is
	// being created or migrated.
	revision int64
}

// identityFormat has a fixed length, so that the file can be rewritten on a full disk.
const identityFormat = "%26s %020d\n"

func getIdentityPath(catalogFile string) string {
	return filepath.Join(filepath.Dir(catalogFile), "identity")
}

// readIdentity returns the zero identity if file is missing or empty.
func readIdentity(file string) (i identity, _ error) {
	text, err := os.ReadFile(file)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(text) == 0 {
		return i, nil
	}
	if err != nil {
		return i, err
	}
	if _, err := fmt.Sscanf(string(text), "%s %d", &i.id, &i.revision); err != nil {
		return i, errkind.Errorf(catalog.ErrLost, "%s is corrupt, so the catalog in its directory cannot be verified. %s", file, recoveryAdvice)
	}
	return i, nil
}

// save writes i to file, unless another process has written a later revision.
func (i identity) save(file string) error {
	lock := flock.New(file + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	if saved, _ := readIdentity(file); saved.id == i.id && saved.revision >= i.revision {
		return nil
	}
	f, err := os.OpenFile(file, os.O_CREATE|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(f, identityFormat, i.id, i.revision)
	return errors.Join(err, f.Close())
}

const recoveryAdvice = "Replace it with the correct file, or run `tessera restore FILE` with a backup or a copy of the catalog. " +
	"`tessera restore --empty` creates a catalog with no projects. Both revoke all tokens and disable dev mode"

// checkNotLost returns an error if file is missing or empty in a directory that previously had a catalog.
func checkNotLost(file string) error {
	// The identity and shards are checked before the catalog, because another process may be creating all three.
	saved, err := readIdentity(getIdentityPath(file))
	if err != nil {
		return err
	}
	hadCatalog := saved.revision > 0
	if saved.id == "" { // format 1 has no identity file
		shards, _ := fs.Glob(os.DirFS(filepath.Dir(file)), "projects/*/*.shard")
		hadCatalog = shards != nil
	}
	if info, err := os.Stat(file); hadCatalog && (err != nil || info.Size() == 0) {
		return newLostError(file, "is missing or empty")
	}
	return nil
}

func newLostError(file, problem string) error {
	return errkind.Errorf(catalog.ErrLost, "the catalog %s %s. The original contains the projects, the tokens and their revocations, "+
		"the audit log and the dev mode setting, so all calls are rejected. %s", file, problem, recoveryAdvice)
}

// readIdentities returns the identities in the file and in the catalog. The file is read first, because it is
// written last.
func (db *database) readIdentities() (saved, current identity, err error) {
	saved, err = readIdentity(getIdentityPath(db.file))
	if err == nil {
		err = db.readRow("SELECT id, revision FROM identity", &current.id, &current.revision)
	}
	if err == nil && saved.id != "" && (saved.id != current.id || saved.revision > current.revision) {
		err = newLostError(db.file, "was replaced by an older copy, or by another data directory's")
	}
	return saved, current, err
}

// createIdentity is a migration step. Catalogs before format 2 have no identity.
func (db *database) createIdentity(tx *sql.Tx) error {
	created := identity{id: rand.Text()}
	insertedCount, err := conn{tx}.Exec("INSERT INTO identity SELECT ?, 1 WHERE NOT EXISTS (SELECT 1 FROM identity)", created.id)
	if err != nil || insertedCount == 0 {
		return err
	}
	saved, err := readIdentity(getIdentityPath(db.file))
	if err == nil && saved.revision > 0 {
		err = newLostError(db.file, "was replaced by an older copy")
	}
	if err != nil {
		return err
	}
	return created.save(getIdentityPath(db.file))
}

// checkIdentity compares the catalog with the identity file, as the last step of Open.
func (db *database) checkIdentity(ctx context.Context) error {
	saved, current, err := db.readIdentities()
	switch {
	case err != nil:
		return err
	case saved.id == "":
		// The catalog was copied without its identity file, so it may predate a revocation.
		return db.changeAccess(ctx, func(tx *sql.Tx) error {
			if _, err := sqlcatalog.RevokeCredentials(conn{tx}, "main", ""); err != nil {
				return err
			}
			return sqlcatalog.AppendInternalAudit(conn{tx}, "catalog copied alone: all tokens ended")
		})
	case saved.revision < current.revision:
		return current.save(getIdentityPath(db.file))
	}
	return nil
}

func (db *database) CheckHealth(context.Context) error {
	_, _, err := db.readIdentities()
	return cmp.Or(err, db.checkSameFile())
}

// checkSameFile detects that the catalog was moved or deleted, in which case this process would keep using the old
// inode.
func (db *database) checkSameFile() error {
	if info, err := os.Stat(db.file); err != nil || !os.SameFile(info, db.openedInfo) || info.Size() == 0 && db.openedInfo.Size() > 0 {
		return newLostError(db.file, "was moved, emptied or replaced while this process ran (restart it if that was a restore)")
	}
	return nil
}

// changeAccess runs body in a durable, urgent transaction, and increments the revision.
func (db *database) changeAccess(ctx context.Context, body func(*sql.Tx) error) error {
	ctx = catalog.MarkUrgent(ctx)
	var next identity
	err := db.runTransaction(ctx, db.durablePool, func(tx *sql.Tx) error {
		if err := body(tx); err != nil {
			return err
		}
		return tx.QueryRow("UPDATE identity SET revision = revision + 1 RETURNING id, revision").Scan(&next.id, &next.revision)
	})
	if err != nil {
		return err
	}
	return db.retryOnFullDisk(ctx, func() error { return next.save(getIdentityPath(db.file)) })
}
