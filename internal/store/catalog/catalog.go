// Package catalog defines the interface of a store's database.
//
// Any number of processes share one catalog. Each method is atomic and serializable, and callers rely on no stronger
// guarantee. Lists are sorted by id unless documented otherwise.
package catalog

import (
	"context"
	"errors"
	"io"

	"tessera/schema/record"
)

// Errors that a catalog returns.
var (
	ErrNotFound  = errors.New("not found")
	ErrNameTaken = errors.New("name is taken")
	ErrConflict  = errors.New("the index was modified concurrently")
	ErrThrottled = errors.New("too many invalid codes")
	ErrForeign   = errors.New("not a Tessera catalog")
	ErrNewer     = errors.New("written by a newer Tessera")
)

// A Catalog contains all of a store's data except the content of shards.
type Catalog interface {
	Projects
	Indexes
	Jobs
	Collections
	Tokens
	SignIns
	Apps
	Grants
	Consents
	Audit
	Settings
	Backups
	io.Closer
	// CheckHealth returns an error if the catalog is unreachable, read-only, or no longer the one that was opened. It is cheap.
	CheckHealth(ctx context.Context) error
	// CheckIntegrity reads the entire database, and reports the first few violations.
	CheckIntegrity(ctx context.Context) error
	// RewriteArguments replaces the call arguments in every unsealed audit row and consent request with the result of rewrite.
	RewriteArguments(ctx context.Context, rewrite func(arguments string) string) error
}

// Projects stores the registered projects. Ids are never reused, so an old token cannot access a new project.
type Projects interface {
	ListProjects(ctx context.Context) ([]record.Project, error)
	ListProjectIDs(ctx context.Context) ([]int64, error)
	GetProject(ctx context.Context, id int64) (record.Project, error)
	GetProjectByName(ctx context.Context, name string) (record.Project, error)
	// GetProjectByPath returns the project of a directory. All path parameters refer to this host.
	GetProjectByPath(ctx context.Context, path string) (record.Project, error)
	// ListProjectsByID omits the ids that do not exist.
	ListProjectsByID(ctx context.Context, ids []int64) ([]record.Project, error)
	// AddProject registers path under the first available entry of names. If path is already registered, it returns
	// that project and false.
	AddProject(ctx context.Context, path string, names []string) (p record.Project, added bool, err error)
	// MoveProject sets a project's directory, or clears it if path is "". It returns ErrNameTaken if another project
	// has that path.
	MoveProject(ctx context.Context, id int64, path string) error
	SetCheckout(ctx context.Context, id int64, checkout record.Checkout) error
	// ListSiblings returns the other projects with the same Repository or Origin.
	ListSiblings(ctx context.Context, id int64) ([]record.Project, error)
	// RemoveProject deletes a project and all rows that reference it. It marks the shards of the project and its
	// siblings for a purge, as [Publication.Purge] does, except those in format 1.
	RemoveProject(ctx context.Context, id int64) error
	// SetState records why a project is not up to date. The state Outdated also requests the project's job, if it
	// has one.
	SetState(ctx context.Context, id int64, state record.State, reason string) error
	SetWatchWarning(ctx context.Context, id int64, warning string) error
}

// Collections stores named sets of projects.
type Collections interface {
	ListCollections(ctx context.Context) ([]record.Collection, error)
	GetCollection(ctx context.Context, id int64) (record.Collection, error)
	AddCollection(ctx context.Context, name string, projectIDs []int64) (id int64, err error)
	SetMember(ctx context.Context, collectionID, projectID int64, isMember bool) error
	DeleteCollection(ctx context.Context, id int64) error
}

// Settings stores named values that all processes share.
type Settings interface {
	GetSettings(ctx context.Context) (map[string]string, error)
	// SetSettings updates the settings in values. An empty value deletes the setting.
	SetSettings(ctx context.Context, values map[string]string) error
}

// Names in [Settings] that a restore treats specially.
const (
	// RequireAuthSetting turns dev mode off, unless it is absent or "false". If it is absent
	// when a token, pairing code or app is issued, a local catalog sets it to "token_issued".
	RequireAuthSetting = "require_auth"
	// ProjectSettingPrefix is the prefix of the settings that grant a permission to one project.
	ProjectSettingPrefix = "project."
)
