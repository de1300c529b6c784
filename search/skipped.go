package search

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"tessera/ignore"
	"tessera/internal/store/catalog"
)

// A SkippedFile is a path that is not indexed, or not completely.
type SkippedFile struct {
	// Path ends with a slash for a directory.
	Path string
	// Reason is a key of [ProjectStatus.Skipped].
	Reason string
	// Rule is the ignore rule that excludes the path, or "" if there is none or it is on another host.
	Rule string
}

// ListSkippedFiles returns a page of the paths that the view's projects skip for reason. Unlike [View.GetStatus], it
// names files that the security tier excludes, so its result is for the store's owner only. The view must not be
// restricted to paths.
func (v *View) ListSkippedFiles(ctx context.Context, reason string, offset, limit int) (page Page[SkippedFile], _ error) {
	if v.paths != nil {
		return page, errors.New("ListSkippedFiles requires a view without Scope.Paths")
	}
	err := v.runGuarded(ctx, func() error {
		for _, p := range v.corpus {
			skips, err := p.Snapshot.ListSkips(ctx)
			if err != nil {
				return err
			}
			var rules *ignore.Matcher
			if opts, err := v.loadIgnoreOptions(ctx, p); err == nil && !p.OnOtherHost && (reason == catalog.Ignored || reason == catalog.Security) {
				rules, _ = ignore.NewWithOptions(p.Path, opts) // the project's state reports unreadable rules
			}
			for _, skip := range skips {
				if skip.Reason != reason {
					continue
				}
				if page.Total++; page.Total > offset && len(page.Results) < limit {
					page.Results = append(page.Results, SkippedFile{skip.Path, reason, formatMatchingRule(rules, skip.Path)})
				}
			}
		}
		return nil
	})
	page.HasMore = offset+len(page.Results) < page.Total
	return page, err
}

// formatMatchingRule returns the rule that excludes path, or "". rules may be nil.
func formatMatchingRule(rules *ignore.Matcher, path string) string {
	if rules == nil {
		return ""
	}
	switch d, err := rules.Check(strings.CutSuffix(path, "/")); {
	case err != nil, !d.Ignored:
		return ""
	case d.File != "":
		return fmt.Sprintf("%s:%d: %s", d.File, d.Line, d.Pattern)
	default:
		return strings.TrimSuffix(fmt.Sprintf("%s: %s", d.Layer, d.Pattern), ": ")
	}
}
