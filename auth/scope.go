package auth

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"

	"tessera/internal/glob"
	"tessera/internal/util/lazy"
	"tessera/schema/record"
)

// A Level is the access level of a token.
type Level string

// The levels, from narrowest to widest.
const (
	Project    Level = "project"    // the listed projects
	Collection Level = "collection" // the members of the listed collections at each call
	Global     Level = "global"     // all projects, and the tools that administer them
)

var levels = []Level{Project, Collection, Global}

// A Scope defines what a token can access.
type Scope struct {
	Level Level
	// A Project token requires ProjectIDs, and a Collection token requires CollectionIDs and also covers any
	// ProjectIDs. A Global token ignores both.
	ProjectIDs, CollectionIDs []int64
	// Paths and Tools, if not empty, restrict the token to files that match a glob from the project root, and to the
	// named tools. A Global token accepts neither.
	Paths, Tools []string
	// Delegate allows the token to issue tokens, and to list and revoke them. They never exceed its scope or outlive
	// it.
	Delegate bool
}

// NewScopeFromRecord is the inverse of [Scope.ToRecord].
func NewScopeFromRecord(s record.Scope) Scope {
	return Scope{Level(s.Level), s.ProjectIDs, s.CollectionIDs, s.Paths, s.Tools, s.Delegate}
}

// ToRecord returns the stored and JSON form of the scope.
func (s Scope) ToRecord() record.Scope {
	return record.Scope{
		Level: string(s.Level), ProjectIDs: s.ProjectIDs, CollectionIDs: s.CollectionIDs,
		Paths: s.Paths, Tools: s.Tools, Delegate: s.Delegate,
	}
}

// A Grant contains the parameters of a token to issue.
type Grant struct {
	AgentID string
	Scope   Scope
	// TTL must be above 0 and at most [MaxTTL].
	TTL time.Duration
}

// Limits on a token.
const (
	DefaultTTL   = 30 * time.Minute
	MaxTTL       = 365 * 24 * time.Hour
	MaxNameBytes = 200 // of an agent, client or collection name
)

// CheckTools returns [ErrInvalid] if s.Tools contains a tool that is not in grantable.
func (s Scope) CheckTools(grantable []string) error {
	for _, tool := range s.Tools {
		if !slices.Contains(grantable, tool) {
			return newInvalidError("tools: %q is not a tool that such a token can call; choose from %s", tool, strings.Join(grantable, ", "))
		}
	}
	return nil
}

func checkName(field, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return newInvalidError("%s is empty; specify a name", field)
	case len(name) > MaxNameBytes:
		return newInvalidError("%s is longer than %d bytes; shorten it", field, MaxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return newInvalidError("%s contains a control character; use printable text", field)
	}
	return nil
}

func checkTTL(ttl time.Duration) error {
	if ttl <= 0 || ttl > MaxTTL {
		return newInvalidError("the token's ttl must be above 0 and at most a year")
	}
	return nil
}

// checkGrant validates g and returns its stored form.
func (t *Tokens) checkGrant(ctx context.Context, issuer Session, g Grant) (record.Grant, error) {
	if err := checkTTL(g.TTL); err != nil {
		return record.Grant{}, err
	}
	paths, err := cleanGlobs(g.Scope.Paths)
	if err != nil {
		return record.Grant{}, err
	}
	scope := Scope{Level: g.Scope.Level, Paths: paths, Tools: sortUnique(g.Scope.Tools), Delegate: g.Scope.Delegate}
	if scope.Level != Global {
		scope.ProjectIDs, scope.CollectionIDs = sortUnique(g.Scope.ProjectIDs), sortUnique(g.Scope.CollectionIDs)
	}
	var delegators []int64
	if issuer.Delegate || len(issuer.DelegatorIDs) > 0 {
		if scope, err = issuer.deriveDelegatedScope(scope); err != nil {
			return record.Grant{}, err
		}
		delegators = slices.Concat(issuer.DelegatorIDs, []int64{issuer.ID})
	}
	stored := record.Grant{AgentID: g.AgentID, Scope: scope.ToRecord(), Issuer: issuer.AgentID, IssuerID: issuer.ID, DelegatorIDs: delegators}
	return stored, t.checkLevel(ctx, scope)
}

func sortUnique[T cmp.Ordered](items []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}

// checkLevel validates that scope sets exactly the fields that its level requires.
func (t *Tokens) checkLevel(ctx context.Context, scope Scope) error {
	switch scope.Level {
	case Global:
		if len(scope.Paths) > 0 || len(scope.Tools) > 0 {
			return newInvalidError("a global token takes no paths or tools, as it could issue itself a wider token; use the project or collection level")
		}
		return nil
	case Project:
		if len(scope.ProjectIDs) == 0 || len(scope.CollectionIDs) > 0 {
			return newInvalidError("a project token needs at least one of project_ids, and no collection_ids")
		}
		return checkProjects(ctx, t.db, scope.ProjectIDs...)
	case Collection:
		if len(scope.CollectionIDs) == 0 {
			return newInvalidError("a collection token needs at least one of collection_ids")
		}
		if err := checkProjects(ctx, t.db, scope.ProjectIDs...); err != nil {
			return err
		}
		return checkCollections(ctx, t.db, scope.CollectionIDs...)
	}
	return newInvalidError("unknown scope level %q; use project, collection or global", scope.Level)
}

// windowsSeparator matches a backslash that escapes no special character.
var windowsSeparator = lazy.Regexp(`\\[\pL\pN_.]`)

func cleanGlobs(patterns []string) ([]string, error) {
	var cleaned []string
	for _, pattern := range patterns {
		switch _, err := glob.NewScope(pattern); {
		case strings.TrimSpace(pattern) == "" || path.Clean(pattern) == "." || path.IsAbs(pattern) || slices.Contains(strings.Split(pattern, "/"), ".."):
			return nil, newInvalidError("paths: %q is not below the project root; write a glob such as services/billing/**", pattern)
		case strings.HasPrefix(pattern, "!"):
			return nil, newInvalidError("paths: %q is a negation; list what the token may read instead", pattern)
		case !doublestar.ValidatePattern(pattern):
			return nil, newInvalidError("paths: %q is not a valid glob; check its brackets and braces", pattern)
		case err != nil:
			return nil, newInvalidError("paths: %q is %v", pattern, err)
		case windowsSeparator().MatchString(strings.ReplaceAll(pattern, `\\`, "")):
			return nil, newInvalidError("paths: %q contains a backslash, which is the escape character; separate directories with /", pattern)
		}
		cleaned = append(cleaned, path.Clean(pattern))
	}
	return cleaned, nil
}
