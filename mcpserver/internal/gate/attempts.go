package gate

import (
	"context"
	"errors"
	"math/bits"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"tessera/auth"
	"tessera/internal/util/pathutil"
	"tessera/schema/record"
	"tessera/search"
)

// MarkOutOfScope records in the audit row that the call named something outside its token's scope. The reply is
// unaffected.
func (c *Call) MarkOutOfScope() { c.isOutOfScope = c.Session.Level != auth.Global }

// classifyAttempt returns the kind of unauthorized attempt that the call made, or "".
func (c *Call) classifyAttempt(ctx context.Context, failure error, resultCount int) string {
	switch {
	case c.conn.previewer != nil:
		return ""
	case c.authErr != nil && (failure == nil || c.Session.ID == 0):
		return "" // a successful claim, or an unknown caller
	case c.authErr != nil && c.Session.IsExpired():
		return record.ExpiredToken
	case c.authErr != nil:
		return record.RevokedToken
	case c.isOutOfScope, errors.Is(failure, auth.ErrInsufficientScope), errors.Is(failure, auth.ErrPathEscapes):
		return record.OutOfScope
	case c.hasOutOfScopePath(ctx, resultCount):
		return record.OutOfScope
	}
	return ""
}

// hasOutOfScopePath checks the path arguments against the token's paths, without checking whether the files exist.
func (c *Call) hasOutOfScopePath(ctx context.Context, resultCount int) bool {
	if len(c.Session.Paths) == 0 {
		return false
	}
	paths, _ := c.args["paths"].([]any)
	// A single path that produced results is in scope, possibly as a name at any depth.
	if resultCount == 0 {
		paths = append(slices.Clone(paths), c.args["file_path"])
		if name, _ := c.args["path"].(string); !c.matchesVisibleFile(ctx, name) {
			paths = append(paths, name)
		}
		globs, _ := c.args["globs"].([]any)
		if c.Tool == "find_files" {
			globs = []any{c.args["pattern"]}
		}
		for _, value := range globs {
			// Other globs match names at any depth, or are exclusions.
			if text, _ := value.(string); strings.Contains(text, "/") && !strings.HasPrefix(text, "!") {
				paths = append(paths, text)
			}
		}
	}
	return slices.ContainsFunc(paths, func(value any) bool {
		name, _ := value.(string)
		if filepath.IsAbs(name) {
			projects, _ := c.Auth.ListProjects(ctx, c.Session) // on error, the path counts as out of scope
			for _, p := range projects {
				if rel, ok := pathutil.RelativeTo(p.Path, name); ok {
					name = rel
					break
				}
			}
		}
		return name != "" && !c.Session.MayMatchPath(name)
	})
}

// matchesVisibleFile reports whether name, as a query's path filter, selects a file in the call's view. A name without
// a slash matches at any depth, which the token's paths alone cannot decide.
func (c *Call) matchesVisibleFile(ctx context.Context, name string) bool {
	if c.view == nil || name == "" || c.Session.MayMatchPath(name) {
		return false
	}
	page, err := c.view.FindFiles(ctx, search.FilesQuery{Path: name, Limit: 1})
	return err == nil && len(page.Results) > 0
}

// maxRefusalRows is the number of refusals per caller per minute that each get an audit row.
const maxRefusalRows = 120

// A refusalSampler limits the audit rows of stdio callers that have no valid token. Above maxRefusalRows only the
// 1st, 2nd, 4th, 8th… refusal gets a row, which counts the omitted ones.
type refusalSampler struct {
	mu      sync.Mutex
	byToken map[int64]*refusalWindow // key 0 is for unknown and missing tokens
}

type refusalWindow struct {
	start                      time.Time
	refusalCount, omittedCount int
}

// sample reports whether a refusal gets a row, and returns the number omitted since the last row.
func (l *refusalSampler) sample(tokenID int64) (omittedCount int, ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byToken == nil {
		l.byToken = map[int64]*refusalWindow{}
	}
	f := l.byToken[tokenID]
	if f == nil {
		f = new(refusalWindow)
		l.byToken[tokenID] = f
	}
	if time.Since(f.start) >= time.Minute {
		f.start, f.refusalCount = time.Now(), 0
	}
	f.refusalCount++
	if excessCount := f.refusalCount - maxRefusalRows; excessCount > 0 && bits.OnesCount(uint(excessCount)) != 1 {
		f.omittedCount++
		return 0, false
	}
	omittedCount, f.omittedCount = f.omittedCount, 0
	return omittedCount, true
}
