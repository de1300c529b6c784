package ranking

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/lang"
	"tessera/internal/toolapi"
	"tessera/search"
)

// A commit qualifies as a task if it has a message body and changes few files.
const (
	minBodyWords    = 20
	maxSourceFiles  = 2
	maxChangedFiles = 6
)

var (
	trailerPattern = regexp.MustCompile(`(?im)^(?:[\w-]+-by|PR-URL|Fixes|Refs?|Closes|Change-Id):.*$|^\(cherry picked.*$`)
	hunkPattern    = regexp.MustCompile(`(?m)^@@ -(\d+)(?:,(\d+))? `)
)

// evaluateHistory searches for the messages of the latest qualifying commits, each in a checkout of its parent.
func evaluateHistory(ctx context.Context, b *harness.Bench, o Options, repo corpus.Repo) []*task {
	b.LogProgress("scoring %s", repo.Name)
	c := newCheckout(b, o.GitDirs[repo.Name])
	var tasks []*task
	c.serveRevision(ctx, repo.Revision, func(server *harness.Client) {
		log := c.runGit(ctx, "log", "-z", "--min-parents=1", "--no-merges", "--no-renames", "--name-status", "--format=%x01%H%x00%B",
			"-n", strconv.Itoa(recentCommits), "--end-of-options", repo.Revision, "--")
		tasks = parseCommitTasks(log, server.FetchAll[search.File](toolapi.FindFilesArgs{Tests: "exclude"}), o.SampleSize)
	})
	for _, t := range tasks {
		t.repo, t.split = repo.Name, o.getSplit(repo.Name)
		c.serveRevision(ctx, t.id+"^", func(server *harness.Client) {
			for _, file := range t.files {
				diff := c.runGit(ctx, "diff-tree", "-p", "-U0", t.id+"^", t.id, "--", ":(top,literal)"+file)
				t.functions = append(t.functions, findChangedFunctions(server, file, diff)...)
			}
			t.evaluate(server, o, defaultResultLimit)
		})
	}
	return tasks
}

// parseCommitTasks parses a log in which each commit is \x01 followed by NUL-terminated fields: its id, its message,
// and each file's status and path.
func parseCommitTasks(log string, source []search.File, limit int) (tasks []*task) {
	isSource, seen := map[string]bool{}, map[string]bool{}
	for _, f := range source {
		isSource[f.FilePath] = lang.Detect(f.FilePath).SourceType == lang.Code
	}
	for _, commit := range strings.Split(log, "\x01")[1:] {
		fields := strings.Split(strings.TrimSuffix(commit, "\x00"), "\x00")
		t, changes := &task{id: fields[0], query: strings.TrimSpace(trailerPattern.ReplaceAllString(fields[1], ""))}, fields[2:]
		for change := range slices.Chunk(changes, 2) {
			if strings.TrimSpace(change[0]) == "M" && isSource[change[1]] {
				t.files = append(t.files, change[1])
			}
		}
		_, body, _ := strings.Cut(t.query, "\n")
		isSmall := t.files != nil && len(t.files) <= maxSourceFiles && len(changes)/2 <= maxChangedFiles
		// A backport has the same body with a different subject.
		if isSmall && len(strings.Fields(body)) >= minBodyWords && !seen[body] && len(tasks) < limit {
			tasks, seen[body] = append(tasks, t), true
		}
	}
	return tasks
}

// findChangedFunctions returns the functions in the old version of file that overlap a hunk of diff.
func findChangedFunctions(server *harness.Client, file, diff string) (functions []changedFunction) {
	symbols := listFunctions(server, file)
	for _, m := range hunkPattern.FindAllStringSubmatch(diff, -1) {
		first := require.Value(strconv.Atoi(m[1]))
		count, _ := strconv.Atoi(m[2]) // omitted if it is 1
		for _, s := range symbols {
			if s.StartLine < first+max(count, 1) && first <= s.EndLine {
				functions = append(functions, changedFunction{file: file, name: s.QualifiedName})
			}
		}
	}
	return functions
}
