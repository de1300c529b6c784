package worktree

import (
	"fmt"
	"io/fs"
	"os"

	"tessera/ignore"
	"tessera/internal/gitrepo"
)

// CheckExclusions returns an error if the worktree at dir would expose a file that a .tesseraignore of source
// excludes. A worktree inherits only the rules of the main checkout, and source may be another checkout.
func CheckExclusions(source *gitrepo.Repo, dir string) error {
	if source.TopLevelDir == dir || source.TopLevelDir == source.FindMainWorktree() {
		return nil
	}
	sourceRules, err := ignore.NewWithOptions(source.TopLevelDir, ignore.Options{OnlyLayer: ignore.Tesseraignore})
	if err != nil {
		return err
	}
	targetRules, err := ignore.New(dir)
	if err != nil {
		return err
	}
	return fs.WalkDir(os.DirFS(dir), ".", func(rel string, entry fs.DirEntry, err error) error {
		if err != nil || rel == "." {
			return err
		}
		decision, err := targetRules.Check(rel, entry.IsDir())
		switch {
		case err != nil:
			return err
		case entry.IsDir() && decision.Ignored && !decision.Descend:
			return fs.SkipDir
		case entry.IsDir() || decision.Ignored:
			return nil
		}
		if decision, err = sourceRules.Check(rel, false); err != nil || !decision.Ignored {
			return err
		}
		// The caller may be a delegate, who must not learn the file's name.
		return fmt.Errorf("line %d of %s in %s excludes a file that the worktree %s would expose; add that rule to the .tesseraignore of the main checkout or of that worktree",
			decision.Line, decision.File, source.TopLevelDir, dir)
	})
}
