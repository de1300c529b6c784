package auth

import (
	"context"
	"slices"
	"strings"

	"tessera/internal/glob"
	"tessera/internal/util/errkind"
	"tessera/schema/record"
)

// maxDelegators bounds the length of a delegation chain, which every call loads.
const maxDelegators = 16

// CheckIssuer returns [ErrInsufficientScope] unless the token is global or a delegate.
func (s Session) CheckIssuer() error {
	if s.Delegate {
		return nil
	}
	return s.Check(Global)
}

// deriveDelegatedScope returns the scope that s may issue for requested. A project or collection outside the scope
// of s is reported as unknown. If requested has no paths or tools, it inherits those of s.
func (s Session) deriveDelegatedScope(requested Scope) (Scope, error) {
	if len(s.DelegatorIDs) >= maxDelegators {
		return Scope{}, newInvalidError("the delegation chain is at its maximum length of %d; issue this token from an earlier delegate", maxDelegators)
	}
	if s.Level == Global {
		return requested, nil
	}
	if slices.Contains(levels, requested.Level) {
		if err := s.Check(requested.Level); err != nil {
			return Scope{}, err
		}
	}
	if ids := subtract(requested.ProjectIDs, s.ReadableProjectIDs); len(ids) > 0 {
		return Scope{}, NewUnknownProjectError(ids[0])
	}
	if ids := subtract(requested.CollectionIDs, s.CollectionIDs); len(ids) > 0 {
		return Scope{}, newUnknownCollectionError(ids[0])
	}
	if uncovered := subtract(requested.Paths, filterCovered(requested.Paths, s.Paths)); len(uncovered) > 0 && len(s.Paths) > 0 {
		return Scope{}, errkind.Errorf(ErrInsufficientScope,
			"Insufficient scope. paths: %q may match files outside this token's paths (%s); repeat one of them, or use a path inside a directory that one matches entirely",
			uncovered[0], strings.Join(s.Paths, ", "))
	}
	for _, tool := range requested.Tools {
		if err := s.CheckTool(tool); err != nil {
			return Scope{}, err
		}
	}
	if len(requested.Paths) == 0 {
		requested.Paths = s.Paths
	}
	if len(requested.Tools) == 0 {
		requested.Tools = s.Tools
	}
	return requested, nil
}

// loadEffectiveSession returns the session of row, intersected with the current scopes of its delegators. If a
// delegator was revoked, it returns the session with [ErrInvalidSession].
func (t *Tokens) loadEffectiveSession(ctx context.Context, row record.Token) (Session, error) {
	if len(row.DelegatorIDs) == 0 {
		return newSession(row), nil
	}
	delegators, err := t.db.ListTokensByID(ctx, row.DelegatorIDs)
	if err != nil {
		return Session{}, err
	}
	sessions := buildEffectiveSessions([]record.Token{row}, delegators)
	if len(sessions) == 0 {
		return newSession(row), ErrInvalidSession
	}
	return sessions[0], nil
}

// buildEffectiveSessions intersects each of rows with its delegator, and omits those whose delegator is missing.
// Both lists are sorted by ID, so a delegator precedes the tokens that it issued.
func buildEffectiveSessions(rows, delegators []record.Token) (sessions []Session) {
	byID := map[int64]Session{}
	for i, row := range slices.Concat(delegators, rows) {
		s := newSession(row)
		if n := len(s.DelegatorIDs); n > 0 {
			delegator, found := byID[s.DelegatorIDs[n-1]]
			if !found || delegator.CheckIssuer() != nil {
				continue
			}
			s = s.restrictTo(delegator)
		}
		byID[s.ID] = s
		if i >= len(delegators) {
			sessions = append(sessions, s)
		}
	}
	return sessions
}

// restrictTo returns s limited to the scope and expiry of delegator.
func (s Session) restrictTo(delegator Session) Session {
	if delegator.ValidUntil.Before(s.ValidUntil) {
		s.ValidUntil = delegator.ValidUntil
	}
	if delegator.Level == Global {
		return s
	}
	if delegator.Check(s.Level) != nil {
		s.Level = delegator.Level
	}
	s.ReadableProjectIDs, s.ProjectIDs = intersect(s.ReadableProjectIDs, delegator.ReadableProjectIDs), intersect(s.ProjectIDs, delegator.ReadableProjectIDs)
	s.CollectionIDs = intersect(s.CollectionIDs, delegator.CollectionIDs)
	paths, hasPaths := intersectAllowlists(s.Paths, delegator.Paths, filterCovered)
	tools, hasTools := intersectAllowlists(s.Tools, delegator.Tools, intersect)
	if !hasPaths || !hasTools { // an empty list would allow everything
		s.ReadableProjectIDs, s.ProjectIDs, s.CollectionIDs = nil, nil, nil
		return s
	}
	s.Paths, s.Tools = paths, tools
	return s
}

// intersectAllowlists returns the items that both allowlists permit, and reports whether there are any. An empty
// allowlist permits everything.
func intersectAllowlists(first, second []string, filter func(items, allowlist []string) []string) (_ []string, isNonEmpty bool) {
	switch {
	case len(first) == 0:
		return second, true
	case len(second) == 0:
		return first, true
	}
	shared := filter(first, second)
	intersection := union(shared, filter(second, subtract(first, shared)))
	return intersection, len(intersection) > 0
}

// filterCovered returns the globs that are covered by a glob in allowlist.
func filterCovered(globs, allowlist []string) []string {
	outer := make([]glob.Glob, len(allowlist))
	for i, text := range allowlist {
		outer[i], _ = glob.NewScope(text) // an invalid glob matches literally, as in a search
	}
	return slices.DeleteFunc(slices.Clone(globs), func(text string) bool {
		inner, _ := glob.NewScope(text)
		return !slices.ContainsFunc(outer, func(g glob.Glob) bool { return g.Covers(inner) })
	})
}

func intersect[T comparable](items, others []T) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !slices.Contains(others, item) })
}

func subtract[T comparable](items, others []T) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return slices.Contains(others, item) })
}
