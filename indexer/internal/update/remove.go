package update

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"tessera/indexer/internal/checkout"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
)

// Remove unregisters projects, and deletes the text that no other project references. It also completes any
// interrupted Remove. A concurrent update of a removed project fails.
func (w *Writer) Remove(ctx context.Context, projects ...int64) error {
	for _, id := range projects {
		if err := w.Store.Catalog.RemoveProject(ctx, id); err != nil {
			return err
		}
		if err := w.Store.DeleteUnusedShards(ctx, id); err != nil {
			return err
		}
	}
	if err := w.purgeShards(ctx); err != nil {
		return fmt.Errorf("the project is removed, but some of its text stays in shared shards until the next update: %w", err)
	}
	entries, err := os.ReadDir(filepath.Dir(w.Store.GetProjectDir(0)))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		id, parseErr := strconv.ParseInt(entry.Name(), 10, 64)
		if _, lookupErr := w.Store.Catalog.GetProject(ctx, id); parseErr == nil && errors.Is(lookupErr, catalog.ErrNotFound) {
			err = errors.Join(err, w.Store.DeleteUnusedShards(ctx, id), clearDirectory(w.Store.GetProjectDir(id)))
		}
	}
	return err
}

// clearDirectory deletes a removed project's local directory, except for shards that other projects still reference.
func clearDirectory(dir string) (err error) {
	for range 5 { // an update or a reader may create a file concurrently
		entries, _ := os.ReadDir(dir) // if this fails, so does the removal
		hasShards := false
		err = nil
		for _, entry := range entries {
			if strings.HasSuffix(entry.Name(), store.ShardSuffix) {
				hasShards = true
			} else {
				err = errors.Join(err, os.RemoveAll(filepath.Join(dir, entry.Name())))
			}
		}
		if !hasShards {
			err = os.RemoveAll(dir)
		}
		if err == nil {
			break
		}
	}
	return err
}

// removeDeletedWorktrees removes the project's siblings that their repository no longer lists.
func (w *Writer) removeDeletedWorktrees(ctx context.Context, project int64) error {
	siblings, err := w.Store.Catalog.ListSiblings(ctx, project)
	var deletedIDs []int64
	for _, p := range siblings {
		if checkout.IsRemoved(p) {
			deletedIDs = append(deletedIDs, p.ID)
		}
	}
	if deletedIDs == nil {
		return err
	}
	if err := w.Remove(ctx, deletedIDs...); !errors.Is(err, catalog.ErrNotFound) { // another process may be removing them
		return err
	}
	return nil
}
