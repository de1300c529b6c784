package blob

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"tessera/internal/store/s3"
)

const (
	// ownerKey is the object that contains the id of the bucket's catalog. Without it,
	// a wrong TESSERA_SHARD_URL on one host would look like the loss of every shard.
	ownerKey = "catalog"
	// revisionKeyPrefix and a catalog id name the object that contains that catalog's access revision.
	revisionKeyPrefix = "revisions/"
)

// Markers are the small objects that tie a bucket to its catalog.
type Markers struct{ Client *s3.Client }

// ReadOwner returns the id of the catalog that uses the bucket, or "" if there is none.
func (m Markers) ReadOwner(ctx context.Context) (string, error) { return m.readObject(ctx, ownerKey) }

// WriteOwner assigns the bucket to catalogID.
func (m Markers) WriteOwner(ctx context.Context, catalogID string) error {
	return m.writeObject(ctx, ownerKey, catalogID)
}

// ReadRevision returns the last revision that was written for catalogID, or 0 if there is none.
func (m Markers) ReadRevision(ctx context.Context, catalogID string) (int64, error) {
	key := revisionKeyPrefix + catalogID
	text, err := m.readObject(ctx, key)
	if err != nil || text == "" {
		return 0, err
	}
	revision, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("object %s%s does not contain a revision number; delete it, and run `tessera restore --in-place`", m.Client, key)
	}
	return revision, nil
}

// WriteRevision stores the access revision of catalogID.
func (m Markers) WriteRevision(ctx context.Context, catalogID string, revision int64) error {
	return m.writeObject(ctx, revisionKeyPrefix+catalogID, strconv.FormatInt(revision, 10))
}

// readObject returns "" if the object does not exist.
func (m Markers) readObject(ctx context.Context, key string) (string, error) {
	content, err := m.Client.Get(ctx, key)
	if err != nil {
		return "", ignoreNotExist(err)
	}
	defer content.Close()
	text, err := io.ReadAll(io.LimitReader(content, 100))
	return string(text), err
}

func (m Markers) writeObject(ctx context.Context, key, text string) error {
	return m.Client.Put(ctx, key, strings.NewReader(text), int64(len(text)))
}
