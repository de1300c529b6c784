// Package change compares a project with a base commit of its repository.
//
// Symbols are compared with the stored text, so uncommitted and untracked files are included. The base version is
// decoded and masked in the same way, and is used only for paths that the caller may read and that no ignore rule
// excludes.
package change

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tessera/ignore"
	"tessera/internal/gitrepo"
	"tessera/internal/gitrepo/history"
	"tessera/internal/store/catalog"
	"tessera/internal/util/pathutil"
	"tessera/schema/record"
	"tessera/search/internal/corpus"
)

// ErrNotInGit reports a project that is not in a git worktree.
var ErrNotInGit = errors.New("it is not in a git repository, so there is no revision to compare with")

// A Status is the kind of change to a file or symbol.
type Status string

// The statuses. Only a file can be renamed.
const (
	Added    Status = "added"
	Modified Status = "modified"
	Deleted  Status = "deleted"
	Renamed  Status = "renamed"
)

// A Query contains the parameters of [Compare].
type Query struct {
	// Revision is "" for the merge base with the default branch.
	Revision string
	// IsAllowed reports whether the caller may read a path, and MatchesPath whether the query selects it.
	IsAllowed, MatchesPath func(path string) bool
	Rules                  ignore.Options
	// Skips are the paths that the indexer skipped.
	Skips []catalog.Skip
}

// A File is a file that differs from the base commit.
type File struct {
	Path, OldPath string
	Status        Status
	// Indexed is the current version. Its Part is nil if the file was deleted or is not indexed.
	Indexed corpus.File
	Symbols []Symbol

	baseBlob       history.ID // "" if the base version does not exist or is excluded
	hasSameContent bool       // only the path or mode changed
}

// A Result contains the differences from the base commit.
type Result struct {
	Base history.Base
	// Files are sorted by path.
	Files []*File
	// Notes describe the parts that could not be compared.
	Notes []string
	// OmittedCount is the number of files that changed, or may have, but were not compared.
	OmittedCount int
}

// A comparison is the state of one call to Compare.
type comparison struct {
	Query
	Result
	project  *corpus.Project
	history  *history.Repository
	worktree worktree
	// baseFiles and visited are keyed by normalized path.
	baseFiles map[string]history.File
	visited   map[string]bool
	// rules has the current rules, gitRules only git's, deletedRules the current rules with
	// the base commit's files as the tracked ones, and baseRules that commit's .tesseraignore files.
	rules, gitRules, deletedRules, baseRules *ignore.Matcher
	// omitted maps the path of each omitted file to the detail that the note may show.
	omitted [reasonCount]map[string]string
}

// Compare finds a project's changed files and symbols. If ctx is done, it returns partial results with ctx's error.
func Compare(ctx context.Context, p *corpus.Project, q Query) (_ Result, err error) {
	if p.IsRemote() {
		return Result{}, errors.New("it is indexed from a git URL, and the index has no history; run `tessera changes` in a checkout, with a local data directory")
	}
	if p.OnOtherHost {
		return Result{}, errors.New("this host has no checkout of it; run `tessera changes` on the host that has its directory")
	}
	c := &comparison{Query: q, project: p, baseFiles: map[string]history.File{}, visited: map[string]bool{}}
	w := &c.worktree
	w.root, err = os.OpenRoot(p.Path)
	if err != nil {
		return Result{}, errors.New("its directory cannot be opened; check that it exists and is readable")
	}
	defer w.root.Close()
	// If a symbolic link has replaced the project directory, it would lead to an unregistered repository.
	if resolved, _ := pathutil.Resolve(p.Path); resolved == p.Path {
		w.repo = gitrepo.Find(p.Path)
	}
	if w.repo == nil {
		return Result{}, ErrNotInGit
	}
	w.subdir, _ = pathutil.RelativeTo(w.repo.TopLevelDir, p.Path)
	c.history, err = history.Open(w.repo)
	if err != nil {
		return Result{}, err
	}
	defer c.history.Close()
	// The index then belongs to a previous checkout at this path, and the project's tokens must not read its successor.
	if (p.Worktree != "" || p.State == record.Failed) && p.CreatedAt != 0 && p.CreatedAt != gitrepo.ReadCreationTime(w.repo.GitDir) {
		return Result{}, errors.New("its directory now contains another checkout; run `tessera index` there")
	}
	w.history = c.history
	for _, step := range []func(context.Context) error{
		c.loadBaseCommit, w.loadIndex, c.loadRules, c.compareIndexedFiles, c.compareUnindexedFiles, c.compareUntrackedFiles, c.findRenames, c.findChangedSymbols,
	} {
		if err == nil {
			err = step(ctx)
		}
	}
	c.sortFiles()
	c.addOmissionNote()
	return c.Result, err
}

// sortFiles sorts Files by path, and removes the source entries of renames.
func (c *comparison) sortFiles() {
	c.Files = slices.DeleteFunc(c.Files, func(f *File) bool { return f.Status == "" })
	slices.SortFunc(c.Files, func(a, b *File) int { return strings.Compare(a.Path, b.Path) })
}

// normalizePath escapes invalid UTF-8 and converts to NFC, because git and the file system may use different normalization forms.
func normalizePath(path string) string { return norm.NFC.String(pathutil.EscapeInvalidUTF8(path)) }

func (c *comparison) loadBaseCommit(ctx context.Context) (err error) {
	if c.Revision == "" {
		c.Base, err = c.history.FindDefaultBase(ctx)
	} else {
		c.Base.Commit, err = c.history.ResolveRevision(ctx, c.Revision)
	}
	if err != nil {
		return err
	}
	files, err := c.history.ListFiles(ctx, c.Base.Commit, c.worktree.subdir)
	for _, f := range files {
		c.baseFiles[normalizePath(f.Path)] = f
	}
	return err
}

func (c *comparison) addNote(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(c.Notes, note) {
		c.Notes = append(c.Notes, note)
	}
}
