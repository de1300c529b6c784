package auth

import (
	"context"
	"slices"

	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
	"tessera/schema/record"
)

// ListProjects returns the projects that session can read, sorted by ID.
func (s *Service) ListProjects(ctx context.Context, session Session) ([]record.Project, error) {
	return s.Tokens.db.ListProjectsByID(ctx, session.ReadableProjectIDs)
}

// NewUnknownProjectError returns the [ErrNotFound] for a project that does not exist or is out of scope.
func NewUnknownProjectError(id int64) error {
	return errkind.Errorf(ErrNotFound, "no project has the id %d; status lists the projects", id)
}

func checkProjects(ctx context.Context, db catalog.Projects, ids ...int64) error {
	existingIDs, err := db.ListProjectIDs(ctx)
	if err != nil {
		return err
	}
	for _, id := range ids {
		if !slices.Contains(existingIDs, id) {
			return NewUnknownProjectError(id)
		}
	}
	return nil
}
