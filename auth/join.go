package auth

import (
	"cmp"
	"slices"

	"tessera/schema/record"
)

// resolveGrants merges the grants that match identity into one scope.
func resolveGrants(identity record.Identity, grants []record.AccessGrant) (_ record.Scope, hasMatch bool) {
	var scopes, delegable []Scope
	for _, g := range grants {
		if g.Subject != "" && g.Subject == identity.Subject || g.Group != "" && slices.Contains(identity.Groups, g.Group) {
			scopes = append(scopes, NewScopeFromRecord(g.Scope))
			if g.Delegate {
				delegable = append(delegable, NewScopeFromRecord(g.Scope))
			}
		}
	}
	if len(scopes) == 0 {
		return record.Scope{}, false
	}
	scope := joinAll(scopes)
	scope.Delegate = len(delegable) > 0 && joinAll(delegable).includes(scope)
	return scope.ToRecord(), true
}

// joinAll starts with the first scope that has the fewest kinds of restriction, and joins as many of the others as
// possible.
func joinAll(scopes []Scope) Scope {
	countRestrictions := func(s Scope) int { return min(len(s.Paths), 1) + min(len(s.Tools), 1) }
	slices.SortStableFunc(scopes, func(a, b Scope) int { return countRestrictions(a) - countRestrictions(b) })
	joined := scopes[0]
	for hasChanged := true; hasChanged; {
		hasChanged = false
		for _, s := range scopes {
			if merged, ok := joined.Join(s); ok && !joined.includes(s) {
				joined, hasChanged = merged, true
			}
		}
	}
	return joined
}

// Join returns the exact union of s and other, if one scope can represent it. A scope's paths and tools apply to all
// of its projects, so there is no union if neither includes the other and they differ in two of those three.
// Delegate is ignored.
func (s Scope) Join(other Scope) (_ Scope, ok bool) {
	switch {
	case s.includes(other):
		return s, true
	case other.includes(s):
		return other, true
	}
	sameProjects := s.includesProjects(other) && other.includesProjects(s)
	samePaths := includesAllowlist(s.Paths, other.Paths) && includesAllowlist(other.Paths, s.Paths)
	sameTools := includesAllowlist(s.Tools, other.Tools) && includesAllowlist(other.Tools, s.Tools)
	switch {
	case samePaths && sameTools:
		s.ProjectIDs, s.CollectionIDs = union(s.ProjectIDs, other.ProjectIDs), union(s.CollectionIDs, other.CollectionIDs)
		if len(s.CollectionIDs) > 0 {
			s.Level = Collection
		}
	case sameProjects && sameTools:
		s.Paths = union(s.Paths, other.Paths)
	case sameProjects && samePaths:
		s.Tools = union(s.Tools, other.Tools)
	default:
		return Scope{}, false
	}
	return s, true
}

// includes reports whether s is a superset of other. It compares globs and collections by name, so the result is
// independent of their current files and members.
func (s Scope) includes(other Scope) bool {
	return s.includesProjects(other) && includesAllowlist(s.Paths, other.Paths) && includesAllowlist(s.Tools, other.Tools)
}

func (s Scope) includesProjects(other Scope) bool {
	return s.Level == Global || other.Level != Global && containsAll(s.ProjectIDs, other.ProjectIDs) && containsAll(s.CollectionIDs, other.CollectionIDs)
}

// includesAllowlist reports whether allowlist permits everything that other permits. An empty allowlist permits
// everything.
func includesAllowlist(allowlist, other []string) bool {
	return len(allowlist) == 0 || len(other) > 0 && containsAll(allowlist, other)
}

func containsAll[T comparable](superset, subset []T) bool {
	return !slices.ContainsFunc(subset, func(item T) bool { return !slices.Contains(superset, item) })
}

func union[T cmp.Ordered](a, b []T) []T { return sortUnique(slices.Concat(a, b)) }
