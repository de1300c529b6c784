package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"tessera/auth"
	"tessera/ignore"
	"tessera/internal/settings"
	"tessera/internal/util/pathutil"
	"tessera/internal/workdir"
	"tessera/schema/record"
)

func newCheckIgnoreCommand(a *app) *cobra.Command {
	return bindCommand(a, runCheckIgnore, &cobra.Command{
		Use: "check-ignore PATH...", Short: "Report whether paths are ignored, and by which rule", Args: cobra.MinimumNArgs(1),
		Long: `Report whether paths are ignored, with the layer, file, line and pattern of the rule.

A path is evaluated in the project that contains it, or else with the working directory
as the project root. It need not exist. As with git, the exit code is 1 if none is ignored.`,
		Example: "  tessera check-ignore .env node_modules/left-pad/index.js",
	})
}

func runCheckIgnore(ctx context.Context, a *app, opts *jsonOptions, paths []string) error {
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	var exitErr error = exitNoMatch
	for _, path := range paths {
		result, err := a.checkIgnored(ctx, r.Projects, path)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if result.Ignored {
			exitErr = nil
		}
		a.stdout.printResult(opts.asJSON, result, "%s", result)
	}
	return exitErr
}

type ignoreResult struct {
	Path    string `json:"path"`
	Ignored bool   `json:"ignored"`
	Layer   string `json:"layer"`
	File    string `json:"file,omitempty"`
	Line    int    `json:"line,omitempty"`
	Pattern string `json:"pattern,omitempty"`
}

func (r ignoreResult) String() string {
	text := r.Path + ": not ignored"
	if r.Ignored {
		text = r.Path + ": ignored"
	}
	switch {
	case r.File != "":
		return fmt.Sprintf("%s, by %s: %s:%d: %s", text, r.Layer, r.File, r.Line, r.Pattern)
	case r.Pattern != "":
		return fmt.Sprintf("%s, by %s: %s", text, r.Layer, r.Pattern)
	case r.Ignored:
		return fmt.Sprintf("%s, by %s", text, r.Layer)
	}
	return text
}

// checkIgnored evaluates the ignore rules for path and, if it is not ignored, for its symbolic link target.
func (a *app) checkIgnored(ctx context.Context, projects []record.Project, path string) (ignoreResult, error) {
	project, absolutePath, err := findIgnoreRoot(projects, path)
	if err != nil {
		return ignoreResult{}, err
	}
	values, err := settings.Load(ctx, a.getStore().Catalog)
	if err != nil {
		return ignoreResult{}, err
	}
	matcher, err := ignore.NewWithOptions(project.Path, values.GetIgnoreOptions(project.ID))
	if err != nil {
		return ignoreResult{}, err
	}
	checkPath := func(abs string) (ignore.Decision, error) {
		rel, err := filepath.Rel(project.Path, abs)
		if err != nil {
			return ignore.Decision{}, err
		}
		info, err := os.Lstat(abs)
		return matcher.Check(filepath.ToSlash(rel), err == nil && info.IsDir() || strings.HasSuffix(filepath.ToSlash(path), "/"))
	}
	decision, err := checkPath(absolutePath)
	if err == nil && !decision.Ignored {
		if absolutePath, err = auth.ValidatePath(project.Path, absolutePath); err == nil {
			decision, err = checkPath(absolutePath)
		}
	}
	return ignoreResult{path, decision.Ignored, decision.Layer.String(), decision.File, decision.Line, decision.Pattern}, err
}

// findIgnoreRoot returns the project whose rules apply to path, and path with the symbolic links in its parent directories resolved.
func findIgnoreRoot(projects []record.Project, path string) (p record.Project, abs string, err error) {
	if abs, err = filepath.Abs(path); err != nil {
		return p, "", err
	}
	parent, err := auth.ValidatePath(filepath.VolumeName(abs)+string(filepath.Separator), filepath.Dir(abs))
	if err != nil {
		return p, "", err
	}
	abs = filepath.Join(parent, filepath.Base(abs))
	if p, _, found := workdir.New(abs).FindProject(projects); found {
		return p, abs, nil
	}
	if p.Path, err = pathutil.Resolve("."); err == nil && !pathutil.Contains(p.Path, abs) {
		err = fmt.Errorf("the path is in no project and not below %s; run the command from its project root", p.Path)
	}
	return p, abs, err
}
