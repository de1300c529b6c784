package ignore

import (
	"path/filepath"
	"slices"
)

// evaluateEntry returns the decision for e, an entry of dir, and the .tesseraignore rule that matched e itself, if
// any.
func (m *Matcher) evaluateEntry(f *directory, e entry) (Decision, *rule) {
	if f.decision.Layer == Security {
		return f.decision, nil
	}
	for _, pattern := range [...]string{findSecurityPattern(e.name), f.securityPattern} {
		isExempt := m.opts.AllowSecretNames && isExemptiblePattern(pattern) && (e.isDir || isSourceFile(e.name))
		if pattern != "" && !isExempt && m.isEnabled(Security) {
			return Decision{Ignored: true, Layer: Security, Pattern: pattern}, nil
		}
	}
	if f.isFullyIgnored() {
		return f.decision, nil
	}
	isInapplicable := func(r *rule) bool {
		return f.decision.Ignored && r.isNegated && !slices.Contains(f.descendingNegations, r)
	}
	if r := f.tesseraRules.findMatch(e, isInapplicable); r != nil {
		return r.toDecision(), r
	}
	return m.evaluateLowerLayers(f, e), nil
}

// evaluateLowerLayers applies git's rules and index, and then the defaults.
func (m *Matcher) evaluateLowerLayers(f *directory, e entry) Decision {
	decision := f.decision
	decision.Descend = false
	if !decision.Ignored {
		if r := f.matchGitRules(e); r != nil {
			decision = r.toDecision()
		}
	}
	switch {
	case f.output != nil:
		if !m.isIgnoredByDefault(f, e) && f.tracked.contains(e) && (e.isDir || !f.output.isGenerated(e, filepath.Join(f.absPath, e.name))) {
			return Decision{Layer: Tracked}
		}
	case decision.Ignored && decision.Layer == Git && !m.isIgnoredByDefault(f, e) && f.tracked.contains(e):
		return Decision{Layer: Tracked}
	case !decision.Ignored && m.isIgnoredByDefault(f, e):
		return getDefaultRules().findMatch(e, nil).toDecision()
	}
	return decision
}

// isIgnoredByDefault reports whether the defaults exclude e, an entry of dir.
func (m *Matcher) isIgnoredByDefault(f *directory, e entry) bool {
	return m.isEnabled(Defaults) && getDefaultRules().findMatch(e, nil) != nil && !f.isSourceDir(e)
}

func (f *directory) matchGitRules(e entry) *rule {
	reincludedPath := f.reincludedPath
	if f.ignoreCase {
		e.path, reincludedPath = toLowerASCII(e.path), toLowerASCII(reincludedPath)
		e.name = e.path[len(e.path)-len(e.name):]
	}
	return f.gitRules.findMatch(e, func(r *rule) bool { return reincludedPath != "" && r.excludesAllEntries(reincludedPath) })
}
