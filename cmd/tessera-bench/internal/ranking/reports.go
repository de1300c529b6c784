package ranking

import (
	"bytes"
	"context"
	"encoding/json"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// An issueReport is one line of a reports file. It has either Package, Files and Functions, or Repository,
// BaseCommit and ChangedLines.
type issueReport struct {
	ID, Query string

	Package string
	// Functions have the form FILE:NAME.
	Files, Functions []string

	// Repository has the form OWNER/NAME.
	Repository string
	BaseCommit string `json:"base_commit"`
	// ChangedLines maps each changed file to its removed lines. 12.5 is an insertion after line 12.
	ChangedLines map[string][]float64 `json:"changed_lines"`

	number int // 1-based position in the file
}

// getDirName returns the name of the report's directory in --repos.
func (r issueReport) getDirName() string {
	if r.Repository != "" {
		return path.Base(r.Repository)
	}
	return r.Package
}

func readReports(file string) (reports []issueReport) {
	for lines := json.NewDecoder(bytes.NewReader(require.Value(os.ReadFile(file)))); lines.More(); {
		r := issueReport{number: len(reports) + 1}
		err := lines.Decode(&r)
		require.True(err == nil, "%s, report %d: %w", file, r.number, err)
		isComplete := r.Repository == "" && len(r.Files) > 0 || r.Repository != "" && r.BaseCommit != "" && len(r.ChangedLines) > 0
		require.True(isComplete && filepath.IsLocal(r.getDirName()),
			"%s, report %d: it requires either package and files, or repository, base_commit and changed_lines", file, r.number)
		require.True(reports == nil || (r.Repository == "") == (reports[0].Repository == ""),
			"%s, report %d: reports with a package and with a repository must be in separate files", file, r.number)
		reports = append(reports, r)
	}
	return reports
}

// evaluateReports searches for each report in o.ReportsFile.
func evaluateReports(ctx context.Context, b *harness.Bench, o Options) (tasks []*task) {
	reports := readReports(o.ReportsFile)
	for _, name := range o.Holdout {
		isKnown := o.GitDirs[name] != "" || slices.ContainsFunc(reports, func(r issueReport) bool { return r.getDirName() == name })
		require.True(isKnown, "--holdout names %q, which is not among the repositories; check the spelling", name)
	}
	for name, group := range groupBy(reports, issueReport.getDirName) {
		b.LogProgress("scoring %s", name)
		evaluate := evaluateAtBaseCommits
		if group[0].Repository == "" {
			evaluate = evaluateInPackage
		}
		tasks = append(tasks, evaluate(ctx, b, o, name, group)...)
	}
	return tasks
}

// evaluateInPackage searches for reports in one directory. Every second report of the file is held out.
func evaluateInPackage(ctx context.Context, b *harness.Bench, o Options, name string, reports []issueReport) (tasks []*task) {
	server := b.OpenDataDir("reports-"+name).ServeDir(ctx, filepath.Join(o.ReposDir, name))
	defer server.Close()
	for _, r := range reports {
		t := &task{id: r.ID, repo: name, query: r.Query, files: r.Files, split: []string{heldOut, notHeldOut}[r.number%2]}
		for _, function := range r.Functions {
			file, symbol, _ := strings.Cut(function, ":")
			t.functions = append(t.functions, changedFunction{file: file, name: symbol})
		}
		t.evaluate(server, o, defaultResultLimit)
		tasks = append(tasks, t)
	}
	return tasks
}

// evaluateAtBaseCommits searches for each report in a checkout of its base commit.
func evaluateAtBaseCommits(ctx context.Context, b *harness.Bench, o Options, name string, reports []issueReport) (tasks []*task) {
	const resultLimit = 50
	gitDir := runGit(ctx, nil, "-C", filepath.Join(o.ReposDir, name), "rev-parse", "--absolute-git-dir")
	c := newCheckout(b, strings.TrimSpace(gitDir))
	for _, r := range reports {
		t := &task{id: r.ID, repo: name, query: r.Query, files: slices.Sorted(maps.Keys(r.ChangedLines)), split: o.getSplit(name)}
		c.serveRevision(ctx, r.BaseCommit, func(server *harness.Client) {
			indexed := server.FetchAll[search.File](toolapi.FindFilesArgs{})
			for _, f := range indexed { // a file that the fix added has no outline
				if lines := r.ChangedLines[f.FilePath]; lines != nil {
					t.functions = append(t.functions, findOutermostFunctions(f.FilePath, listFunctions(server, f.FilePath), lines)...)
				}
			}
			t.evaluate(server, o, resultLimit)
		})
		tasks = append(tasks, t)
	}
	return tasks
}

// findOutermostFunctions returns the outermost function around each of lines, without duplicates. functions must be
// sorted by start line, with a function before those nested in it.
func findOutermostFunctions(file string, functions []search.Definition, lines []float64) (changed []changedFunction) {
	for _, line := range lines {
		i := slices.IndexFunc(functions, func(s search.Definition) bool { return float64(s.StartLine) <= line && line <= float64(s.EndLine) })
		if i < 0 {
			continue
		}
		s := functions[i]
		f := changedFunction{file: file, name: s.QualifiedName, startLine: s.StartLine, endLine: s.EndLine}
		for _, previous := range functions[:i] {
			f.previousEndLine = max(f.previousEndLine, previous.EndLine)
		}
		if !slices.Contains(changed, f) {
			changed = append(changed, f)
		}
	}
	return changed
}
